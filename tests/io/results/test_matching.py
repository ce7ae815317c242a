import numpy as np
import pandas as pd
import pytest

from histopt.errors import InputError
from histopt.io.results.matching import NamedPlan, plan_of, read_any_plan, start_of
from histopt.network.audit import audit
from tests.hand_made import make_case, make_problem

CASE = make_case([99, 99, 99], [[1, 2], [3, 4]], cost=[[1, 9], [9, 1], [5, 5]])


def flows(plan):
    return sorted(
        zip(*(each.tolist() for each in (plan.period, plan.customer, plan.site, plan.share)), strict=True)
    )


@pytest.fixture
def table(tmp_path):
    def read(text):
        (tmp_path / "mine.csv").write_text(text)
        return read_any_plan(tmp_path / "mine.csv")

    return read


def test_a_table_without_periods_stands_in_all_of_them(table):
    plan = plan_of(table("Store;Depot\nc1;A\nc2;C\n"), make_problem(CASE))
    assert flows(plan) == [(0, 0, 0, 1), (0, 1, 2, 1), (1, 0, 0, 1), (1, 1, 2, 1)]
    assert plan.is_open.tolist() == [True, False, True]


def test_a_table_of_one_of_the_periods_is_not_taken_for_all(table):
    plan = plan_of(table("period,customer,site\n2,c1,A\n2,c2,A\n"), make_problem(CASE))
    assert "No site serves customer c1 in period 1" in audit(make_problem(CASE), plan).faults[0]


def test_with_a_shortage_cost_the_rest_is_unserved():
    problem = make_problem(CASE, shortage_cost=1, split=True)
    named = read_any_plan(pd.DataFrame({"customer": ["c1"], "site": ["A"], "share": ["25%"]}))
    found = audit(problem, plan_of(named, problem))
    assert found.passed
    assert found.unserved.tolist() == [[0.75, 2], [2.25, 4]]


def test_an_unknown_name_is_refused_with_its_place(table):
    with pytest.raises(InputError, match=r"mine.csv, row 3, column 'customer': 'c22'.*did you mean 'c2'"):
        plan_of(table("customer,site\nc1,A\nc22,B\n"), make_problem(CASE))


def test_a_start_is_made_whole(table):
    named = table("period,customer,site,share\n1,c1,A,0.3\n1,c1,C,0.7\n2,c1,A,1\n1,gone,B,1\n2,c2,lost,1\n")
    plan, notes = start_of(named, make_problem(CASE))
    assert flows(plan) == [(0, 0, 2, 1), (0, 1, 1, 1), (1, 0, 0, 1), (1, 1, 1, 1)]
    assert "2 rows left out, and 2 missing assignments filled in" in notes[-1]
    assert np.isclose(start_of(named, make_problem(CASE, split=True))[0].share, 0.3).any()


def test_a_start_for_other_dates_is_taken_in_order(table):
    plan, _ = start_of(table("period,customer,site\n7,c1,B\n8,c1,C\n9,c1,A\n"), make_problem(CASE))
    assert plan.site[plan.customer == 0].tolist() == [1, 2]


def test_a_saved_plan_with_a_blank_name_is_refused():
    named = NamedPlan("plan.json", pd.DataFrame({"customer": [""], "site": ["A"], "share": [1.0]}))
    with pytest.raises(InputError, match="'' is not among the customers"):
        plan_of(named, make_problem(CASE))


def test_a_start_from_another_case_is_refused(table):
    with pytest.raises(InputError, match="shares no site"):
        start_of(table("customer,site\nx,y\n"), make_problem(CASE))
