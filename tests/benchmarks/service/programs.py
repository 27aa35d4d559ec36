"""Our side of each service."""

import random
from functools import partial

from kanren import Relation, conde, eq, facts, run, var

from kanren_stable import (
    Facts,
    Program,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    requireo,
    run_cautious,
    sum_of,
)

from ..row import median_time
from .peers import requirements


def checks(tables, changes, *, reuse=False):
    member, parent, allow, deny = tables.values()
    with Program(reuse=reuse):

        @defineo
        def belongs(u, g):
            return conde([eq(u, g)], [fresh(lambda h: (belongs(u, h), member(h, g)))])

        @defineo
        def inside(d, f):
            return conde([eq(d, f)], [fresh(lambda e: (inside(d, e), parent(e, f)))])

        @defineo
        def may_read(u, d):
            def applies(rule):
                return fresh(lambda g, f: (inside(d, f), rule(g, f), belongs(u, g)))

            return applies(allow), noto(applies(deny))

    def check(name, row, added, user, document):
        (tables[name].add_fact if added else tables[name].discard)(*row)
        return bool(run(1, True, may_read(user, document)))

    return median_time(partial(check, *change) for change in changes)


def on_facts(data, *, reuse=False):
    return checks({name: Facts(rows) for name, rows in data[0].items()}, data[1], reuse=reuse)


def with_reuse(data):
    return on_facts(data, reuse=True)


def on_relations(data):
    tables = {name: Relation() for name in data[0]}
    for name, rows in data[0].items():
        facts(tables[name], *rows)
    return checks(tables, data[1])


def wide(seed):
    def level(n):
        if n % 3 == 0:
            return defineo(lambda x: domaino(x, range(n, n + 1000)))
        below = levels[-1]
        return defineo(lambda x: (below(x), x % (n % 3 + 1) == 0))

    levels = []
    with Program(reuse=True):
        for n in range(500):
            levels.append(level(n))
    asked = random.Random(seed).sample(range(1000), 300)
    return median_time(lambda x=x: bool(run(1, True, levels[2](x))) for x in asked)


def clicks(data):
    options, groups, requires, excludes, budget, clicked = data
    option = Facts(options)
    with Program(reuse=True):
        pick = choiceo(lambda o: domaino(o, range(len(options))))

        @requireo
        def one_of(g):
            picked = count_of(lambda o, p: (option(o, g, p), pick(o)))
            return [domaino(g, range(groups))], [picked == 1]

        requireo(lambda a, b: ([domaino((a, b), requires), pick(a)], [pick(b)]))
        constrainto(lambda a, b: ([domaino((a, b), excludes), pick(a), pick(b)], []))
        requireo([], [sum_of(lambda p, o, g: (option(o, g, p), pick(o))) <= budget])

    def status(count):
        x, goals = var(), [pick(o) if on else noto(pick(o)) for o, on in clicked[:count]]
        return set(run(0, x, *goals, pick(x))), set(run_cautious(0, x, pick(x), given=goals))

    return median_time(partial(status, count) for count in range(len(clicked) + 1))


def clash(seed):
    requires = Facts(requirements(seed))
    install = choiceo(lambda p: domaino(p, range(5000)))
    requireo(lambda a, b: ([install(a), requires(a, b)], [install(b)]))
    instances = explain(install(0), noto(install(10))).instances
    return sorted((values["a"], values["b"]) for _, values in instances)
