"""Our side of each diagnosis."""

from kanren import conde

from kanren_stable import (
    Facts,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    requireo,
    stable_models,
)


def diagnoses(faulty, show):
    return sorted(sorted(model[faulty]) for model in stable_models(show=show, minimal=[faulty]))


def circuit(data):
    gate, seen = map(Facts, data)

    @choiceo
    def faulty(g):
        return fresh(lambda a, b: gate(g, a, b))

    @choiceo
    def high(wire):
        return conde([fresh(lambda a, b: gate(wire, a, b))], [seen(wire, 1)])

    @defineo
    def both_high(g):
        return fresh(lambda a, b: (gate(g, a, b), high(a), high(b)))

    constrainto(lambda g: ([both_high(g), high(g), noto(faulty(g))], []))
    requireo(lambda g, a, b: ([gate(g, a, b), noto(both_high(g)), noto(faulty(g))], [high(g)]))
    requireo(lambda wire: ([seen(wire, 1)], [high(wire)]))
    constrainto(lambda wire: ([seen(wire, 0), high(wire)], []))
    return diagnoses(faulty, show=[faulty])


def hitting_sets(rows):
    member = Facts(rows)

    @choiceo
    def faulty(part):
        return fresh(lambda conflict: member(conflict, part))

    @defineo
    def hit(conflict):
        return fresh(lambda part: (member(conflict, part), faulty(part)))

    requireo(lambda conflict: ([domaino(conflict, {c for c, _ in rows})], [hit(conflict)]))
    return diagnoses(faulty, show=None)
