"""Dijkstra's algorithm on `heapq`, from the list of edges."""

import math
from collections import defaultdict
from heapq import heappop, heappush


def all_nodes(data):
    successors = defaultdict(list)
    for source, target, length in data[1]:
        successors[source].append((target, length))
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
