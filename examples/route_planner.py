"""Routes on a road map with cycles: the shortest, the one for the heaviest load, and by train."""

import math
from datetime import datetime, timedelta

from kanren import conde, eq, run, var

from kanren_stable import (
    Facts,
    Program,
    call,
    defineo,
    domaino,
    explain,
    fresh,
    max_of,
    min_of,
    noto,
)

#: Two towns, the kilometres between them, and the tonnes that the road can bear.
ROADS = [
    ("Ashby", "Brook", 12.5, 40),
    ("Ashby", "Cliff", 31.0, 26),
    ("Brook", "Cliff", 14.0, 7),
    ("Brook", "Dale", 27.5, 18),
    ("Cliff", "Dale", 9.0, 32),
    ("Cliff", "Eden", 30.5, 12),
    ("Dale", "Eden", 16.0, 40),
]
TOWNS = sorted({town for road in ROADS for town in road[:2]})


def at(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


#: From, to, departure and arrival.
TRAINS = [
    ("Ashby", "Brook", at(8), at(8, 20)),
    ("Ashby", "Dale", at(8, 10), at(9, 40)),
    ("Brook", "Ashby", at(8, 30), at(8, 50)),
    ("Brook", "Dale", at(8, 22), at(8, 50)),
    ("Brook", "Dale", at(8, 45), at(9, 15)),
    ("Dale", "Eden", at(9), at(9, 20)),
    ("Dale", "Eden", at(9, 30), at(9, 50)),
    ("Dale", "Eden", at(10), at(10, 20)),
]
TIME_TO_CHANGE = timedelta(minutes=5)

roads, trains = Facts(ROADS, name="roads"), Facts(TRAINS, name="trains")
closed = Facts(name="closed")

with Program():

    @defineo
    def road(a, b, km, tonnes):
        return conde([roads(a, b, km, tonnes)], [roads(b, a, km, tonnes)]), noto(closed(b))

    @defineo
    def trip(start, end, km, route):
        """Every way to drive there. These have no end, since a trip may go round in circles."""

        def one_more_road(town, so_far, stops, length, tonnes):
            return (
                trip(start, town, so_far, stops),
                road(town, end, length, tonnes),
                km == so_far + length,
                route == stops + (end,),
            )

        return conde([eq(end, start), eq(km, 0), eq(route, (start,))], [fresh(one_more_road)])

    @defineo
    def shortest(start, end, best):
        """The best is a pair, so the route comes with its length."""
        return best == min_of(
            lambda pair: fresh(lambda km, route: (trip(start, end, km, route), pair == (km, route)))
        )

    @defineo
    def load(start, end, tonnes):
        """Bellman's equation: the heaviest load for a town follows from that for its neighbours."""

        def by_way_of(offer, town, heaviest, km, limit):
            return (
                load(start, town, heaviest),
                road(town, end, km, limit),
                offer == call(min, heaviest, limit),
            )

        def offers(offer):
            return conde(
                [eq(end, start), eq(offer, math.inf)],
                [fresh(lambda town, most, km, limit: by_way_of(offer, town, most, km, limit))],
            )

        return domaino(end, TOWNS), tonnes == max_of(offers)

    @defineo
    def on_platform(start, ready, town, time):
        """One who is `ready` at the start can be ready for a train in this town at this time."""

        def by_train(change, since, leaves, arrives):
            return (
                on_platform(start, ready, change, since),
                trains(change, town, leaves, arrives),
                since <= leaves,
                time == arrives + TIME_TO_CHANGE,
            )

        return conde([eq(town, start), eq(time, ready)], [fresh(by_train)])


def shortest_route(start, end):
    best = var()
    return next(iter(run(1, best, shortest(start, end, best))), None)


def heaviest_load(start, end):
    tonnes = var()
    return next(iter(run(1, tonnes, load(start, end, tonnes))), None)


def earliest_arrival(start, ready, end):
    time = var()
    earliest = min_of(lambda then: on_platform(start, ready, end, then)) - TIME_TO_CHANGE
    return next(iter(run(1, time, earliest == time)), None)


def main():
    km, route = shortest_route("Ashby", "Eden")
    print(f"Shortest: {' - '.join(route)}, {km} km")
    closed.add("Dale")
    km, route = shortest_route("Ashby", "Eden")
    print(f"With Dale closed: {' - '.join(route)}, {km} km")
    closed.remove("Dale")
    print(f"By train from 8:00: there at {earliest_arrival('Ashby', at(8), 'Eden'):%H:%M}")
    tonnes = heaviest_load("Ashby", "Eden")
    print(f"Heaviest load: {tonnes} tonnes")
    print(explain(load("Ashby", "Eden", tonnes)))


if __name__ == "__main__":
    main()
