"""The open nodes of a branch-and-bound tree."""

import heapq
import math
from itertools import count
from typing import Generic, TypeVar

Node = TypeVar("Node")


class NodeQueue(Generic[Node]):
    """Least bound first. It remembers the least bound that it dropped, so its own bound covers every plan."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._newest_first = count(0, -1)
        self._dropped = math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def least(self) -> float:
        """The least bound among the nodes that are left."""
        return self._heap[0][0] if self._heap else math.inf

    @property
    def bound(self) -> float:
        return min(self.least, self._dropped)

    def push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._heap, (bound, next(self._newest_first), node))

    def drop(self, bound: float) -> None:
        self._dropped = min(self._dropped, bound)

    def prune(self, cutoff: float) -> None:
        """Empty the queue if no node is below the cutoff."""
        if self._heap and self._heap[0][0] >= cutoff:
            self.drop(self._heap[0][0])
            self._heap.clear()

    def best(self) -> Node:
        return self._heap[0][2]

    def pop(self) -> tuple[float, Node]:
        bound, _, node = heapq.heappop(self._heap)
        return bound, node

    def absorb(self, other: "NodeQueue[Node]") -> None:
        self.drop(other._dropped)
        while other:
            self.push(*other.pop())
