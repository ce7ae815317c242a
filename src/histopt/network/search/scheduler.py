"""Share work among activities in proportions that change."""

from collections import defaultdict


class Scheduler:
    """Stride scheduling. An activity that had nothing to do, or a larger share, saves up no claim."""

    def __init__(self) -> None:
        self.spent: dict[str, float] = defaultdict(float)
        self._due: dict[str, float] = {}
        self._now = 0.0

    def next(self, shares: dict[str, float]) -> str:
        """Among equals, the first that is listed."""
        return min(shares, key=self._due_of)

    def charge(self, name: str, work: float, share: float) -> None:
        self._now = self._due_of(name)
        self._due[name] = self._now + work / share
        self.spent[name] += work

    def _due_of(self, name: str) -> float:
        return max(self._due.get(name, 0.0), self._now)
