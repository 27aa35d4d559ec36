"""A car configurator: after each click, what is still possible, what is forced, and why."""

from kanren import run, var

from kanren_stable import (
    Program,
    call,
    choiceo,
    constrainto,
    count_of,
    domaino,
    explain,
    requireo,
    run_cautious,
    sum_of,
)

GROUPS = {
    "engine": ["petrol", "diesel", "electric"],
    "gearbox": ["manual", "automatic"],
    "roof": ["steel", "glass"],
    "towing": ["no hitch", "hitch"],
}
OPTIONS = [option for options in GROUPS.values() for option in options]
PRICES = {"diesel": 2000, "electric": 6000, "automatic": 1500, "glass": 1200, "hitch": 800}
REQUIRES = [("electric", "automatic"), ("hitch", "diesel")]
EXCLUDES = [("diesel", "glass")]
BUDGET = 8000

with Program(reuse=True):

    @choiceo
    def pick(option):
        return domaino(option, OPTIONS)

    @requireo
    def one_of(group):
        picked = count_of(lambda o: (domaino(o, call(GROUPS.get, group)), pick(o)))
        return [domaino(group, GROUPS)], [picked == 1]

    @requireo
    def requires(a, b):
        return [pick(a), domaino((a, b), REQUIRES)], [pick(b)]

    @constrainto
    def excludes(a, b):
        return [pick(a), pick(b), domaino((a, b), EXCLUDES)], []

    @requireo
    def budget():
        price = sum_of(lambda p, o: (pick(o), domaino((o, p), PRICES.items())))
        return [], [price <= BUDGET]


def status(clicked):
    """The options that are still possible, and those that are forced."""
    option, clicks = var(), list(map(pick, clicked))
    possible = run(0, option, *clicks, pick(option))
    return set(possible), set(run_cautious(0, option, pick(option), given=clicks))


def main():
    for clicked in (["hitch"], ["electric"]):
        possible, forced = status(clicked)
        print(f"With {clicked[0]}: forced {sorted(forced)}, open {sorted(possible - forced)}")
        print(explain(*map(pick, clicked), pick("glass")))


if __name__ == "__main__":
    main()
