"""A round trip that visits each airport once: a Hamiltonian cycle."""

from itertools import pairwise

from kanren import conde, run, var

from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto

FLIGHTS = {
    "DFW": ["JFK", "LAX", "ORD"],
    "JFK": ["ORD", "PHL", "SEA"],
    "LAX": ["DFW", "ORD", "PHL"],
    "ORD": ["DFW", "JFK"],
    "PHL": ["LAX", "ORD", "SEA"],
    "SEA": ["JFK", "LAX", "PHL"],
}


def tickets(flights, home):
    """The relation buy(origin, destination)."""
    with Program():

        @defineo
        def airport(x):
            return domaino(x, flights)

        @defineo
        def fly(x, y):
            return domaino((x, y), [(u, v) for u in flights for v in flights[u]])

        @defineo
        def buy(u, v):
            return airport(u), airport(v), fly(u, v), noto(free(u, v))

        @defineo
        def free(u, v):
            return airport(u), airport(v), fly(u, v), noto(buy(u, v))

        @constrainto
        def leave_once(u, v, x, y):
            return [buy(u, v), buy(x, y)], [x == u, v != y]

        @constrainto
        def arrive_once(u, v, x, y):
            return [buy(u, v), buy(x, y)], [x != u, v == y]

        @defineo
        def reachable(v):
            return conde([buy(home, v)], [fresh(lambda u: (airport(u), buy(u, v), reachable(u)))])

        @constrainto
        def visit_all(u, v):
            return [airport(u), noto(reachable(v))], [u == v]

    return buy


def trips(buy, stops, answers=1):
    """Round trips through these stops, where None leaves a stop open."""
    route = [var() if stop is None else stop for stop in stops]
    route.append(route[0])
    return run(answers, route, *(buy(u, v) for u, v in pairwise(route)))


QUERIES = [
    [None] * 6,
    ["JFK", "PHL", "SEA", "LAX", "DFW", "ORD"],
    ["JFK", "PHL", "SEA", "DFW", "LAX", "ORD"],
    [None, None, "DFW", None, None, None],
    [None, "SEA", "DFW", None, None, None],
]


def main():
    buy = tickets(FLIGHTS, "DFW")
    for stops in QUERIES:
        found = trips(buy, stops)
        asked = " ".join(stop or "???" for stop in stops)
        print(f"{asked}:  {' -> '.join(found[0]) if found else 'no such trip'}")


if __name__ == "__main__":
    main()
