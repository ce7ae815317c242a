import pytest

from histopt.api.models import explain


@pytest.fixture(autouse=True)
def few_responses(monkeypatch):
    """Each simulated draw of exact recourse takes a solve."""
    monkeypatch.setattr(explain, "_LP_DRAWS", (20, 20))
