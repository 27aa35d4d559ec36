"""A package resolver that prefers new versions first, and few packages second."""

from kanren_stable import (
    Program,
    assigno,
    best_model,
    call,
    constrainto,
    domaino,
    explain,
    fresh,
    penalizeo,
    requireo,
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


def resolver():
    """The relation install(package, version)."""
    with Program():

        @assigno(at_least=0)
        def install(p, v):
            return [domaino(p, VERSIONS)], [domaino(v, call(VERSIONS.get, p))]

        @requireo
        def dependency(p, v, q, low, high):
            needs = [install(p, v), domaino((p, v, q, low, high), NEEDS)]
            return needs, [fresh(lambda w: (install(q, w), low <= w, w <= high))]

        @constrainto
        def conflict(p, v, q, w):
            return [install(p, v), install(q, w), domaino((p, v, q, w), CONFLICTS)], []

        @penalizeo(priority=1)
        def old_versions(p, v):
            return [install(p, v)], [], call(max, call(VERSIONS.get, p)) - v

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
    print(explain(install("app", 2), install("web", 3)))


if __name__ == "__main__":
    main()
