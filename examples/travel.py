"""Either Alice or Bob can travel, but not both."""

from kanren import run

from kanren_stable import Program, constrainto, defineo, noto

with Program() as program:

    @defineo
    def alice():
        return noto(bob())

    @defineo
    def bob():
        return noto(alice())


def can(*goals):
    return "yes" if run(1, True, *goals) else "no"


def main():
    print("Can Alice travel?", can(alice()))
    print("Can Bob travel?", can(bob()))
    print("Can they travel together?", can(alice(), bob()))
    constrainto([alice()], name="alice_stays")
    print("Once Alice must stay, can she travel?", can(alice()))
    print("And Bob?", can(bob()))


if __name__ == "__main__":
    main()
