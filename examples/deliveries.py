"""Which depots should a bakery rent, and which shops should each supply?

The data is used as it comes: prices are decimals, loads are floats, and rounds take time.
"""

import math
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from kanren_stable import (
    Facts,
    assigno,
    best_model,
    defineo,
    domaino,
    fresh,
    penalizeo,
    requireo,
    sum_of,
)


class Depot(NamedTuple):
    name: str
    place: tuple[float, float]
    rent: Decimal
    tonnes: float


class Shop(NamedTuple):
    name: str
    place: tuple[float, float]
    tonnes: float


DEPOTS = [
    Depot("Harbour", (2.0, 3.5), Decimal("84.50"), 2.4),
    Depot("Mill", (14.5, 18.0), Decimal("61.25"), 1.8),
    Depot("Ring Road", (21.0, 4.0), Decimal("72.00"), 2.2),
    Depot("Station", (11.0, 9.5), Decimal("119.99"), 3.0),
]
SHOPS = [
    Shop("Abbey Street", (4.0, 8.0), 0.45),
    Shop("Bridge End", (9.5, 2.0), 0.3),
    Shop("Castle Hill", (12.0, 14.5), 0.6),
    Shop("Dock Lane", (1.0, 1.5), 0.7),
    Shop("Elm Park", (19.0, 16.0), 0.35),
    Shop("Ferry Point", (24.0, 7.5), 0.55),
    Shop("Green Market", (15.5, 8.0), 0.8),
    Shop("High Cross", (7.0, 19.0), 0.25),
]
PRICE_PER_KM = Decimal("0.87")
MORNING = timedelta(hours=3, minutes=30)


def trip(shop, depot):
    """The price and the time of driving there and back, and unloading."""
    km = round(2 * math.dist(shop.place, depot.place), 1)
    return PRICE_PER_KM * Decimal(str(km)), timedelta(minutes=round(15 + 1.5 * km))


def deliveries():
    trips = Facts((shop, depot, *trip(shop, depot)) for shop in SHOPS for depot in DEPOTS)

    @assigno
    def supplied(shop, depot):
        return [domaino(shop, SHOPS)], [domaino(depot, DEPOTS)]

    @defineo
    def rented(depot):
        return fresh(lambda shop: supplied(shop, depot))

    @requireo
    def has_room(depot):
        load = sum_of(lambda tonnes, shop: (supplied(shop, depot), tonnes == shop.tonnes))
        return [domaino(depot, DEPOTS)], [load <= depot.tonnes]

    @requireo
    def done_by_opening(depot):
        rounds = sum_of(
            lambda time, shop, price: (supplied(shop, depot), trips(shop, depot, price, time))
        )
        return [domaino(depot, DEPOTS)], [rounds <= MORNING]

    @penalizeo
    def rent(depot):
        return [rented(depot)], [], depot.rent

    @penalizeo
    def driving(shop, depot, price, time):
        return [supplied(shop, depot), trips(shop, depot, price, time)], [], price

    return supplied


if __name__ == "__main__":
    supplied = deliveries()
    model = best_model(show=[supplied], timeout=60)
    for depot in DEPOTS:
        if shops := [row.shop.name for row in model.table(supplied) if row.depot == depot]:
            print(f"{depot.name}: {', '.join(shops)}")
    proof = "the least possible" if model.optimal else f"at least {model.lower_bound[0]:.2f}"
    print(f"{model.cost[0]:.2f} a day, {proof}")
