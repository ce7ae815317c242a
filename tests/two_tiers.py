"""A case with plants, products and sizes that is small enough to work out by hand.

Site A needs its large size for customer a's 60 units. With B beside it, the fixed costs are 150 + 120 and
nothing travels outbound. Perth sends A 40 tea at 1 + 1 and 20 jam at 2 + 1, and Quito sends B 30 tea at
3 + 1, which is 260 for the supply and 530 in all. A alone costs 770, and B alone 1,120.
"""

from histopt import read_case
from tests.io.saving import frame

OPTIMUM = 530


def two_tiers(**changes):
    """Each table as rows. None leaves one out."""
    tables = {
        "sites": [["site", "x", "y"], ["A", 0, 0], ["B", 10, 0]],
        "customers": [["customer", "x", "y"], ["a", 0, 0], ["b", 10, 0]],
        "demand": [["customer", "product", "demand"], ["a", "Tea", 40], ["a", "Jam", 20], ["b", "Tea", 30]],
        "sizes": [
            ["site", "size", "capacity", "fixed_cost", "min_load"],
            ["A", "small", 50, 100, 0],
            ["A", "large", 200, 150, 10],
            ["*", "usual", 100, 120, 0],
        ],
        "supply": [
            ["plant", "product", "capacity", "unit_cost", "x", "y"],
            ["Perth", "Tea", 50, 1, 0, 3],
            ["Perth", "Jam", 100, 2, 0, 3],
            ["Quito", "Tea", 100, 3, 10, 4],
        ],
        "inbound": [
            ["plant", "site", "unit_cost"],
            ["Perth", "A", 1],
            ["Perth", "B", 4],
            ["Quito", "A", 5],
            ["Quito", "B", 1],
        ],
    }
    return {name: rows for name, rows in (tables | changes).items() if rows is not None}


def with_row(table, row, at=None):
    """The changes that add a row to one table, or replace its row `at`."""
    rows = two_tiers()[table]
    rows[at or len(rows) : (at or len(rows)) + 1] = [row]
    return {table: rows}


def two_tier_case(changes=None, **options):
    return read_case(
        tables={name: frame(rows) for name, rows in two_tiers(**changes or {}).items()}, **options
    )
