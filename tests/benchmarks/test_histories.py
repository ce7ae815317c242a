import pandas as pd
import pytest

from benchmarks.histories import comparison, origins


def runs(delivered):
    rows = [("nominal", 0.5, 0), ("+5%", 0.9, 0.1), ("+15%", 0.98, 0.3), ("+25%", 0.98, 0.4)]
    table = pd.DataFrame([*rows, ("ours", delivered, 0.15)], columns=["method", "delivered", "extra"])
    return table.assign(history="only")


def test_the_rival_is_costed_at_our_delivery_by_its_cheapest_margins():
    assert comparison(runs(0.94))["cut"] == pytest.approx(1 - 0.15 / 0.2)
    assert comparison(runs(0.98))["rival"] == pytest.approx(0.3)
    assert pd.isna(comparison(runs(0.99))["cut"])


def test_origins_lie_a_horizon_apart_and_know_two_horizons():
    assert origins(range(65), 12) == [29, 41, 53]
