"""Rows that list all minimal diagnoses. clingo does so by its domain heuristic."""

import random

from ..row import Workload


def circuit(seed, chains=10, length=20):
    """Chains of NAND gates. A gate reads the one before it, and an input that lets that through.

    It returns the gates, and the values seen on some wires. Only the first two chains end wrongly,
    and probes narrow the blame to their last 5 and 10 gates: there are 50 minimal diagnoses.
    """
    rng = random.Random(seed)
    names = iter(rng.sample(range(chains * length), chains * length))
    high = chains * length
    gates, seen = [], [(high, 1)]
    for chain in range(chains):
        suspects = {0: 5, 1: 10}.get(chain, 0)
        wire, value = high, 1
        for left in reversed(range(length)):
            gates.append((next(names), wire, high))
            wire, value = gates[-1][0], 1 - value
            if left == suspects:
                seen.append((wire, value))
        if suspects:
            seen.append((wire, 1 - value))
    return gates, seen


def conflicts(seed, parts=200):
    """Sets of parts, each with a faulty one. All but three have one of those as a subset.

    The three are disjoint, with 2, 5 and 5 parts: there are 50 minimal hitting sets.
    """
    rng = random.Random(seed)
    few = rng.sample(range(parts), 12)
    least = [few[:2], few[2:7], few[7:]]
    others = [{*rng.choice(least), *rng.sample(range(parts), 10)} for _ in range(300)]
    return [(number, part) for number, each in enumerate(others + least) for part in each]


def row(title, data, name):
    def has_all(data, answers):
        return len(answers) == 50

    target = "3x + 0.5 s"
    return Workload(title, data, name, name, has_all, target, agree=True, family="diagnosis.")


WORKLOADS = {
    "circuit": row("50 minimal diagnoses of 200 gates", circuit, "circuit"),
    "hitting": row("50 minimal hitting sets over 200 parts", conflicts, "hitting_sets"),
}
