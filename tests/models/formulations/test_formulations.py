"""Each MIP formulation, and each solver, held against enumeration."""

import random
import shutil

import pytest
from shops import OBJECTIVES, plain_shop, random_objective, random_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage
from hfsolve.modelling.building import problem_of
from hfsolve.models.solvers import choice, tolerances
from hfsolve.models.solvers.size import MIP_ROWS

pytestmark = pytest.mark.usefixtures("weak_bounds")


def flow_shop(rows, releases=None, **more):
    stages = [Stage(f"S{s}", [f"M{s}"]) for s in range(len(rows[0]))]
    jobs = [
        Job(
            f"J{j}",
            [Operation(f"S{s}", duration) for s, duration in enumerate(row)],
            release=releases[j] if releases else 0,
            due=sum(row) + 2 * j,
            weight=1 + j % 3,
        )
        for j, row in enumerate(rows)
    ]
    return Instance(stages, jobs, **more)


def agrees_with_enumeration(instance, objective, **options):
    searched = hfsolve.solve(instance, objective, "enumerate")
    solved = hfsolve.solve(instance, objective, workers=1, **options)
    return (solved.status, solved.value) == (searched.status, searched.value)


@pytest.mark.parametrize("seed", seeds(120, quick=15))
@pytest.mark.parametrize("formulation", ["disjunctive", "time-indexed"])
def test_any_shop(formulation, seed):
    instance = Instance.from_dict(random_shop(1000 + seed, longest=4))
    assert agrees_with_enumeration(instance, random_objective(seed), formulation=formulation)


@pytest.mark.parametrize("seed", seeds(100, quick=10))
def test_positions_on_one_stage(seed):
    instance = Instance.from_dict(random_shop(seed, jobs=5, stages=1))
    assert agrees_with_enumeration(instance, random_objective(seed), formulation="positional")


@pytest.mark.parametrize("seed", seeds(40, quick=12))
def test_positions_in_a_flow_shop(seed):
    rng = random.Random(seed)
    stages, released, objective = [
        (3, False, "makespan"),
        (2, True, "makespan"),
        (2, False, OBJECTIVES[seed // 4]),
        (2, False, random_objective(seed)),
    ][seed % 4]
    rows = [[rng.randint(1, 9) for _ in range(stages)] for _ in range(4)]
    instance = flow_shop(rows, [rng.randint(0, 9) for _ in rows] if released else None)
    assert agrees_with_enumeration(instance, objective, formulation="positional")


@pytest.mark.parametrize(
    ("instance", "objective", "optimum"),
    [
        # In one order the makespan is 14. It is 12 if the jobs swap after the second stage.
        (flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", 12),
        # In one order the jobs end at 25 and 26, or at 7 and 31. If J1 overtakes, at 7 and 27.
        (flow_shop([[5, 20], [1, 1]], releases=[0, 5]), "total-completion", 34),
    ],
)
def test_positions_refuse_a_shop_in_which_jobs_must_overtake(instance, objective, optimum):
    assert hfsolve.solve(instance, objective, "mip").value == optimum
    with pytest.raises(hfsolve.UnsupportedError, match="may need jobs to overtake"):
        hfsolve.solve(instance, objective, formulation="positional")


@pytest.mark.parametrize(
    ("instance", "obstacle"),
    [
        (hfsolve.read("small-mill"), "parallel machines"),
        (hfsolve.read("thesis-table-4.2"), "skipped stages"),
        (flow_shop([[1, 2], [2, 1]], flow="continuous"), "continuous flow"),
        (flow_shop([[1, 2], [2, 1]], bins=[Bin("B")]), "bins"),
    ],
)
def test_positions_name_what_is_in_their_way(instance, obstacle):
    with pytest.raises(hfsolve.UnsupportedError, match=f"can't take {obstacle}"):
        hfsolve.solve(instance, "makespan", formulation="positional")


@pytest.mark.parametrize(
    ("formulation", "instance"),
    [
        ("time-indexed", flow_shop([[10**6, 1], [2, 10**6], [10**6, 10**6]])),
        ("positional", Instance.from_dict(plain_shop(2000, 1))),
    ],
)
def test_too_large_is_said_before_building(formulation, instance, monkeypatch):
    monkeypatch.setattr(hfsolve.solving.exact, "findings", None)
    with pytest.raises(hfsolve.TooLargeError, match=f"constraints in the {formulation} form"):
        hfsolve.solve(instance, "total-completion", formulation=formulation)


@pytest.mark.parametrize("seed", seeds(30, quick=3))
def test_the_size_that_is_foreseen_is_about_right(seed):
    document = random_shop(seed, jobs=8)
    document.get("bins", []).append({"name": "spare", "count": 3})
    problem = problem_of(Instance.from_dict(document), OBJECTIVES[seed % 10])
    for name in ("disjunctive", "time-indexed"):
        assert choice.build(name, problem).model.nconstraints() <= 2 * MIP_ROWS[name](problem) + 100


def test_a_far_due_date_is_too_large_only_where_it_is_a_coefficient():
    jobs = [Job(f"J{p}", [Operation("S", p)], due=1 if p < 5 else 10**9) for p in (2, 3, 4, 5)]
    instance = Instance([Stage("S", ["M"])], jobs)
    # The first three end at 2, 5 and 9.
    sure = hfsolve.solve(instance, "total-tardiness", formulation="disjunctive")
    assert (sure.status, sure.value) == ("optimal", 13)
    unsure = hfsolve.solve(instance, "total-tardiness", formulation="positional")
    assert unsure.status == "feasible" and "too large" in unsure.notes[0]


@pytest.mark.parametrize("seed", seeds(20, quick=3))
@pytest.mark.parametrize("solver", ["cbc", "glpk"])
def test_another_solver(solver, seed, installed):
    installed(solver)
    formulation = list(choice.FORMULATIONS)[seed % 3]
    document = random_shop(seed, stages=1 if formulation == "positional" else 2, longest=4)
    options = {"formulation": formulation, "solver": solver}
    assert agrees_with_enumeration(Instance.from_dict(document), random_objective(seed), **options)


@pytest.mark.parametrize("solver", ["cbc", "glpk"])
@pytest.mark.slow
def test_another_solver_that_runs_out_of_time_proves_nothing(solver, installed):
    installed(solver)
    instance = Instance.from_dict(plain_shop(12, 4))
    result = hfsolve.solve(instance, "total-flow", time_limit=3, solver=solver)
    assert (result.status, result.bound_source) == ("feasible", "witness")
    assert result.algorithm.endswith(f"solver={solver}") and result.versions[solver][0].isdigit()


def test_a_solver_of_unknown_tolerances_gives_a_schedule_and_no_bound():
    assert "appsi_highs" not in tolerances.KNOWN_SOLVERS
    result = hfsolve.solve(hfsolve.read("thesis-table-4.2"), solver="appsi_highs")
    assert (result.status, result.value, result.bound_source) == ("feasible", 20, "witness")
    assert "No bound is taken from appsi_highs" in result.notes[0]


def test_a_missing_solver_is_named(capfd):
    assert not shutil.which("no-such-solver")
    with pytest.raises(hfsolve.InputError, match="Pyomo finds no solver 'no-such-solver'"):
        hfsolve.solve(hfsolve.read("no-wait"), solver="no-such-solver")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "timeindexed"}, "did you mean 'time-indexed'"),
        ({"formulation": "disjunctive", "method": "cpsat"}, "is for the method mip"),
        ({"solver": "highs", "method": "edd"}, "is for the method mip"),
        ({"solver": ""}, "must be a name"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hfsolve.InputError, match=message):
        hfsolve.solve(hfsolve.read("no-wait"), **options)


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


@pytest.mark.parametrize(
    ("instance", "objective", "chosen"),
    [
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "makespan", "positional"),
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "total-flow", "positional"),
        (flow_shop([[5, 1], [2, 4], [6, 5]]), "weighted-flow", "disjunctive"),
        (flow_shop([[1, 4, 4, 1], [4, 1, 1, 4]]), "makespan", "disjunctive"),
    ],
)
def test_mip_picks_a_formulation_and_says_which(instance, objective, chosen):
    result = hfsolve.solve(instance, objective, "mip")
    assert (result.status, result.algorithm) == ("optimal", f"formulation={chosen} solver=highs")
