"""Known optima. Those of rules agree with RSOME 1.3.1, and exact ones come from listing the vertices."""

import pytest

from histopt import InfeasibleError, robustify
from tests.robust.adaptive_models import budgeted, by_hand, links, location, multirange, production, stores

ONE_PRICE = """Minimize
 cost: 10 buy - 10 sell
Subject To
 resale: sell <= 80
 flow: buy - sell >= 0
 commit: buy >= 100
End
"""
BANDS = {"set": "multiband", "ranges": (-0.5, 0.5, 1), "budgets": (5, 2, 1), "min_counts": (2, 0, 0)}


def near(value):
    return pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("recourse", ["affine", "exact"])
@pytest.mark.parametrize(("most", "static"), [(float("inf"), 68), (10, None)])
def test_the_model_that_is_solved_by_hand(recourse, most, static):
    solution = robustify(**by_hand(most), recourse=recourse)
    assert (solution.objective, solution.nominal_objective) == (near(36), near(28))
    assert solution.static_objective == (static and near(static))
    assert solution.static_status == ("optimal" if static else "infeasible")
    assert solution.values.to_dict() == near({"x": 6, "y": 4})
    assert solution.rules == ({"y": {"z": near(4)}} if recourse == "affine" else {})
    assert solution.decide({"z": 0.5}).to_dict() == near({"x": 6, "y": 6})


def test_a_parameter_of_its_own_for_the_objective_is_another_model():
    keywords = by_hand()
    keywords["uncertainty"].loc[0, "parameter"] = ""
    assert robustify(**keywords).objective == near(52)


@pytest.mark.parametrize(("name", "optimum"), [("z", 12), ("", 28)])
def test_one_parameter_in_two_places_of_a_row(name, optimum):
    model = {"c": [1], "A_ub": [[-1]], "b_ub": [-10]}
    assert robustify(model, links(("ub0", "x0", name, -0.5), ("ub0", "RHS", name, -4))).objective == near(
        optimum
    )


@pytest.mark.parametrize(
    ("name", "buy", "sell", "optimum"), [("price", 2, -2, 240), ("price", "20%", "20%", 240), ("", 2, 2, 560)]
)
def test_one_price_for_buying_and_selling(name, buy, sell, optimum, tmp_path):
    (tmp_path / "model.lp").write_text(ONE_PRICE)
    table = links(("OBJECTIVE", "buy", name, buy), ("OBJECTIVE", "sell", name, sell))
    solution = robustify(tmp_path / "model.lp", table)
    assert solution.objective == near(optimum)
    assert solution.worst_parameters == ({"price": 1} if name else {"OBJECTIVE:buy": 1, "OBJECTIVE:sell": 1})
    assert solution.worst_case["worst"].tolist() == [12, -12 if name else -8]


@pytest.mark.parametrize(
    ("theta", "options", "delay", "optimum"),
    [
        (0.025, {}, 0, 35080.97),
        (0.025, {}, 1, 35104.67),
        (0.025, {}, 4, 35153.57),
        (0.2, {}, 0, 44198.65),
        (0.2, {}, 4, None),
        (0.2, multirange(2.5, 7), 0, 38668.14),
        (0.2, multirange(2.5, 7), 1, 38985.53),
        (0.2, multirange(2.5, 7), 4, None),
    ],
)
def test_production_and_inventory(theta, options, delay, optimum):
    if optimum is None:
        with pytest.raises(InfeasibleError, match="The reserves do not fit"):
            robustify(**production(theta, delay), **options)
        return
    solution = robustify(**production(theta, delay), **options)
    assert (solution.objective, solution.nominal_objective) == (near(optimum), near(33822.46))
    assert solution.static_objective == (near(35279.10) if theta < 0.1 else None)


@pytest.mark.parametrize("stocks", [False, True])
def test_of_the_best_rules_the_one_that_is_cheapest_at_nominal_data(stocks):
    """Ben-Tal and others give the worst case, and de Ruiter, Brekelmans and den Hertog the nominal cost."""
    solution = robustify(**production(0.2, 1, stocks))
    assert (solution.objective, solution.objective_at_nominal) == (near(44272.83), near(35076.74))


@pytest.mark.parametrize("recourse", ["affine", "exact"])
@pytest.mark.parametrize(("options", "optimum"), [(budgeted(1.8), 33680), (multirange(1, 1), 33176)])
def test_location_and_transport(recourse, options, optimum):
    solution = robustify(**location(), **options, recourse=recourse)
    assert (solution.objective, solution.static_objective) == (near(optimum), near(35616))
    assert (solution.nominal_objective, solution.saving) == (near(30536), near(35616 - optimum))


@pytest.mark.parametrize(
    ("count", "options", "static", "affine", "exact"),
    [
        (5, budgeted(2.5), 2000, 1629.403, 1559.613),
        (5, multirange(1.5, 2), 2000, 1629.403, 1548.788),
        (5, multirange(0.5, 3.25), 1750, 1525.110, 1456.179),
        (5, {"set": "polyhedral", "gamma": 2.5}, None, 1660.889, 1600.233),
        (5, {"set": "box-ellipsoid", "omega": 1.5}, 2000, 1808.815, None),
        (5, BANDS, 2000, 1305.393, 1278.595),
        (10, budgeted(3.5), 4000, 2949.986, 2806.650),
    ],
)
def test_stock_on_a_network(count, options, static, affine, exact):
    for recourse, optimum in {"affine": affine, "exact": exact}.items():
        if optimum:
            solution = robustify(**stores(count), **options, recourse=recourse)
            assert (solution.status, solution.objective) == ("optimal", near(optimum))
            assert solution.static_objective == (static and near(static))
