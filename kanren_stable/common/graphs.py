"""Graph algorithms that use no Python recursion."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from .limits import RUN, tick

Vertex = TypeVar("Vertex", bound=Hashable)


def components(
    roots: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> Iterator[list[Vertex]]:
    """Yield the strongly connected components below `roots`, each after those it points to.

    This is Tarjan's algorithm. `successors` is asked once a vertex, so the graph can be
    discovered on the way. The first member of a component is the one that was reached first.
    """
    # This runs over every atom of a program, so it is one loop.
    finished = 1 << 62
    # For each vertex, the lowest position in `stack` that it is known to reach; or `finished`.
    low: dict[Vertex, int] = {}
    stack: list[Vertex] = []
    for root in roots:
        if root in low:
            continue
        low[root] = 0
        stack.append(root)
        # Each entry is a vertex, its position in `stack`, and the successors that it has left.
        path = [(root, 0, iter(successors(root)))]
        while path:
            vertex, position, rest = path[-1]
            for successor in rest:
                reached = low.get(successor)
                if reached is None:
                    if not len(low) % RUN:
                        tick()
                    low[successor] = len(stack)
                    path.append((successor, len(stack), iter(successors(successor))))
                    stack.append(successor)
                    break
                if reached < low[vertex]:
                    low[vertex] = reached
            else:  # The vertex is done. It heads a component unless it reaches an earlier vertex.
                path.pop()
                if low[vertex] == position:
                    component = stack[position:]
                    del stack[position:]
                    for member in component:
                        low[member] = finished
                    yield component
                elif low[vertex] < low[path[-1][0]]:
                    low[path[-1][0]] = low[vertex]


def odd_components(
    vertices: Iterable[Vertex], edges: Callable[[Vertex], Iterable[tuple[Vertex, bool]]]
) -> Iterator[list[Vertex]]:
    """Yield the components that have a cycle through an odd number of negative edges.

    `edges` gives (successor, is negative) pairs; those that leave `vertices` are ignored.
    """
    inside = dict.fromkeys(vertices)
    for component in components(inside, lambda v: [w for w, _ in edges(v) if w in inside]):
        if _has_odd_cycle(component, edges):
            yield component


def _has_odd_cycle(
    component: list[Vertex], edges: Callable[[Vertex], Iterable[tuple[Vertex, bool]]]
) -> bool:
    """Tries to colour the vertices so that just the negative edges change the colour."""
    members = set(component)
    parity = {component[0]: False}
    queue = [component[0]]
    odd = False
    for vertex in queue:
        for successor, negative in edges(vertex):
            if successor not in members:
                continue
            if successor not in parity:
                parity[successor] = parity[vertex] ^ negative
                queue.append(successor)
            odd |= parity[successor] != parity[vertex] ^ negative
    return odd
