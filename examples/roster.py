"""An on-call roster for 12 people over 28 days."""

from kanren_stable import (
    Program,
    assigno,
    best_model,
    call,
    constrainto,
    count_of,
    domaino,
    noto,
    penalizeo,
)

PEOPLE = list("ABCDEFGHIJKL")
DAYS = range(1, 29)
SHIFTS = ["day", "night"]
WEEKENDS = [day for day in DAYS if day % 7 in (6, 0)]
LEAVE = {"A": range(1, 8), "D": range(8, 15), "G": range(12, 20), "K": range(22, 29)}
DISLIKES = {"B": "night", "C": "day", "E": "night", "H": "night", "J": "day"}
KEEPS_WEEKENDS = ["A", "F", "I", "L"]


def roster(people=PEOPLE):
    """The relation on_call(person, day, shift)."""
    away = [(person, day) for person, days in LEAVE.items() for day in days]
    with Program():

        @assigno
        def on_call(p, d, s):
            here = [domaino(p, people), noto(domaino((p, d), away))]
            return [domaino(d, DAYS), domaino(s, SHIFTS)], here

        @constrainto
        def one_shift_a_day(p, d):
            return [on_call(p, d, "day"), on_call(p, d, "night")], []

        @constrainto
        def rest(p, d, s, t):
            return [on_call(p, d, s), on_call(p, d + 1, t)], []

        @penalizeo
        def unfair_load(p):
            """Each shift below four or above five costs 3."""
            load = count_of(lambda d, s: on_call(p, d, s))
            return [domaino(p, people)], [], 3 * call(max, 0, 4 - load, load - 5)

        @penalizeo
        def disliked_shift(p, d, s):
            return [on_call(p, d, s), domaino((p, s), DISLIKES.items())], []

        @penalizeo
        def lost_weekend(p, d, s):
            return [on_call(p, d, s), domaino(p, KEEPS_WEEKENDS), domaino(d, WEEKENDS)], [], 2

    return on_call


def table(shifts):
    who = {(day, shift): person for person, day, shift in shifts}
    rows = [("", DAYS), *((shift, [who[day, shift] for day in DAYS]) for shift in SHIFTS)]
    return "\n".join(
        f"{title:5}" + "".join(f"{cell:>3}" for cell in cells) for title, cells in rows
    )


def main():
    on_call = roster()
    model = best_model(show=[on_call])
    print(table(model[on_call]))
    print("Cost of the wishes and fair loads that were not met:", *model.cost)


if __name__ == "__main__":
    main()
