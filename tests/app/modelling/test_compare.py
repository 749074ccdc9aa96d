"""`compare`: a row for each model."""

import pytest
from known import flow_shop
from shops import plain_shop

import hfsolve
from hfsolve import Instance

pytestmark = pytest.mark.usefixtures("weak_bounds")


@pytest.mark.slow
def test_compare_has_a_row_for_each():
    # By Johnson's rule the order is J1, J2, J0, with makespan 14.
    comparison = hfsolve.compare(flow_shop([[5, 1], [2, 4], [6, 5]]), "makespan", workers=1)
    rows = {row.formulation: row for row in comparison.rows}
    assert list(rows) == ["disjunctive", "time-indexed", "positional", "cpsat"]
    assert {(r.status, r.value, r.lower_bound) for r in rows.values()} == {("optimal", 14, 14)}
    # 6 starts, 6 assignments, 6 orders and the value. 6 + 6 + 12 + 3 + 3 constraints.
    assert (rows["disjunctive"].variables, rows["disjunctive"].constraints) == (19, 30)
    # 9 places, 6 finishes and the value.
    assert rows["positional"].variables == 16
    # The longest job takes 11, and stage 0 has 13 of work, after which 1 more is needed.
    assert 11 <= rows["disjunctive"].lp_bound <= 14 == rows["positional"].lp_bound
    assert rows["cpsat"].lp_bound is None
    assert all(row.nodes >= 0 and row.seconds > 0 for row in rows.values())


@pytest.mark.slow
def test_compare_keeps_the_rows_that_are_refused_or_cut_short():
    instance = Instance.from_dict(plain_shop(20, 8))
    rows = hfsolve.compare(instance, "total-flow", time_limit=0.5, workers=1).rows
    assert [row.status for row in rows] == ["feasible", "refused", "refused", "feasible"]
    assert "too large" in rows[1].note and "parallel machines" in rows[2].note
