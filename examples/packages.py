"""A package resolver that prefers new versions first, and few packages second."""

from kanren_stable import (
    Program,
    best_model,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    verifyo,
)

VERSIONS = {
    "app": [1, 2],
    "web": [1, 2, 3],
    "orm": [1, 2],
    "json": [1, 2, 3],
    "tls": [1, 2],
    "log": [1],
}
#: (package, version, what it needs, lowest version, highest version)
NEEDS = [
    ("app", 1, "web", 1, 2),
    ("app", 2, "web", 2, 3),
    ("app", 2, "orm", 1, 2),
    ("web", 2, "json", 1, 3),
    ("web", 3, "json", 3, 3),
    ("web", 3, "tls", 2, 2),
    ("orm", 1, "log", 1, 1),
    ("orm", 2, "json", 1, 2),
]
CONFLICTS = [("tls", 2, "log", 1)]


def in_order(low, version, high):
    return low <= version <= high


def resolver():
    """The relation install(package, version)."""
    releases = [(package, version) for package in VERSIONS for version in VERSIONS[package]]
    ages = [(package, version, max(VERSIONS[package]) - version) for package, version in releases]
    with Program():

        @choiceo
        def install(p, v):
            return domaino((p, v), releases)

        @defineo
        def within(p, low, high):
            return fresh(lambda v: (install(p, v), verifyo(in_order, low, v, high)))

        @constrainto
        def one_version(p, v, w):
            return [install(p, v), install(p, w)], [v != w]

        @constrainto
        def dependency(p, v, q, low, high):
            return [
                install(p, v),
                domaino((p, v, q, low, high), NEEDS),
                noto(within(q, low, high)),
            ], []

        @constrainto
        def conflict(p, v, q, w):
            return [install(p, v), install(q, w), domaino((p, v, q, w), CONFLICTS)], []

        @penalizeo(priority=1)
        def old_versions(p, v, age):
            return [install(p, v), domaino((p, v, age), ages)], [], age

        @penalizeo
        def many_packages(p, v):
            return [install(p, v)], []

    return install


def main():
    install = resolver()
    model = best_model(install("app", 2), show=[install])
    for package, version in sorted(model[install]):
        print(f"{package}=={version}")
    print("Releases behind: {}. Packages: {}.".format(*model.cost))


if __name__ == "__main__":
    main()
