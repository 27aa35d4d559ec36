"""Dijkstra's algorithm on `heapq`, from the list of edges; and a loop that lists all lengths."""

import math
from collections import defaultdict
from heapq import heappop, heappush


def successors_in(rows):
    successors = defaultdict(list)
    for source, target, length in rows:
        successors[source].append((target, length))
    return successors


def all_nodes(data):
    successors = successors_in(data[1])
    least, heap = {0: 0}, [(0, 0)]
    while heap:
        distance, node = heappop(heap)
        if distance == least[node]:
            for target, length in successors[node]:
                if distance + length < least.get(target, math.inf):
                    least[target] = distance + length
                    heappush(heap, (distance + length, target))
    return least


def one(data):
    return all_nodes(data)[1]


def steps(data, most=10_000_000):
    """It gives up after about as many steps as the package does."""
    successors, found, seen = successors_in(data[1]), [(0, 0)], {(0, 0)}
    for node, distance in found:
        for target, length in successors[node]:
            if (pair := (target, distance + length)) not in seen:
                seen.add(pair)
                found.append(pair)
        most -= len(successors[node])
        if most < 0:
            return "endless"
    return found
