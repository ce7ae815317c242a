import pytest

from histopt.network.search.core import Core


@pytest.fixture
def raw_bounds(monkeypatch):
    """The main search's own bound after each turn, which nothing has held to the cost yet."""
    bounds, main = [], []
    honest = Core.bound.fget

    def recorded(core):
        main.append(core)
        if core is main[0]:
            bounds.append(honest(core))
        return honest(core)

    monkeypatch.setattr(Core, "bound", property(recorded))
    return bounds
