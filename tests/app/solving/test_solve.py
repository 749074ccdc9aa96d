"""What `solve` and `certify` claim, and what they refuse."""

import pytest
from known import IN_NAME_ORDER, STAGES, johnson
from shops import plain_shop

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, data
from hfsolve.core.shop import Plan
from hfsolve.models.problem import LowerBound
from hfsolve.solving import exact


@pytest.mark.parametrize(
    "name", [name for name, example in data.EXAMPLES.items() if not example.plant]
)
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_examples_have_their_stated_optima(name, method):
    result = hfsolve.solve(hfsolve.read(name), method=method)
    assert (result.status, result.objective, result.value) == ("optimal", *data.EXAMPLES[name][:2])


def test_certify_gives_the_gap_and_a_better_schedule():
    certificate = hfsolve.certify(johnson(), IN_NAME_ORDER, objective="makespan")
    assert (certificate.verdict, certificate.value, certificate.optimum) == ("suboptimal", 18, 14)
    assert (certificate.gap, certificate.relative_gap) == (4, 4 / 14)
    again = hfsolve.certify(johnson(), certificate.better, objective="makespan")
    assert (again.verdict, again.gap, again.better) == ("optimal", 0, None)


def test_a_lateness_gap_is_never_a_ratio():
    certificate = hfsolve.certify(johnson(), IN_NAME_ORDER)
    assert (certificate.value, certificate.gap, certificate.relative_gap) == (8, 4, None)


def test_certify_claims_no_optimum_without_a_proof():
    instance = Instance.from_dict(plain_shop(30, 8))
    certificate = hfsolve.certify(instance, hfsolve.solve(instance, time_limit=0), time_limit=0)
    assert (certificate.verdict, certificate.optimum, certificate.least_gap) == (
        "undecided",
        None,
        0,
    )
    assert certificate.lower_bound < certificate.value


def test_certify_gives_an_invalid_schedule_no_value():
    certificate = hfsolve.certify(johnson(), IN_NAME_ORDER[1:])
    assert (certificate.ok, certificate.verdict, certificate.value) == (False, "invalid", None)


@pytest.mark.parametrize(
    ("bin", "words"),
    [
        # Theorem 4: 12 × 12 / (12 − 6) = 24.
        (Bin("53", capacity=12), "the largest that would fit is 24, from A through bin 53"),
        (Bin("53", to=[]), "no bin connects A to B"),
        (Bin("53", families=["fine"]), "takes family plain"),
    ],
)
def test_infeasible_names_the_job_the_hand_over_and_the_cause(bin, words):
    job = Job("J1", [Operation("a", 12, family="plain"), Operation("b", 6)], size=25)
    result = hfsolve.solve(Instance(STAGES, [job], flow="continuous", bins=[bin]))
    assert result.status == "infeasible"
    assert result.reason.startswith("job J1 can't pass from a to b")
    assert words in result.reason


@pytest.mark.parametrize("method", ["mip", "enumerate"])
def test_too_large_is_refused(method):
    with pytest.raises(hfsolve.TooLargeError, match=f"too large for {method}"):
        hfsolve.solve(Instance.from_dict(plain_shop(300, 10)), method=method)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_a_run_cut_short_still_has_a_schedule(method):
    instance = Instance.from_dict(plain_shop(25, 6))
    result = hfsolve.solve(instance, method=method, time_limit=0.3)
    assert result.status == "feasible"
    assert result.lower_bound < result.value == hfsolve.check(instance, result).values["makespan"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "makspan"}, "did you mean 'makespan'"),
        ({"objective": "late-jobs"}, "job 'J0' has none"),
        ({"method": "cp-sat"}, "did you mean 'cpsat'"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"start": []}, "not valid"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hfsolve.InputError, match=message):
        hfsolve.solve(Instance.from_dict(plain_shop(2, 2)), **options)


def test_mip_is_exact_above_highs_default_gap_and_silent_where_floats_fail(weak_bounds):
    # The order y, x, z completes at 6, 8 and 18; y, z, x at 6, 13 and 14; the rest are worse.
    result = hfsolve.solve(johnson(1001), "total-completion", "mip")
    assert (result.status, result.value, result.bound_source) == ("optimal", 32032, "mip")
    result = hfsolve.solve(johnson(10**7 + 1), "total-completion", "mip")
    assert (result.status, result.bound_source) == ("feasible", "witness")
    assert "too large" in result.notes[0]


def pretend(monkeypatch, engine, answer):
    """Make one solver give `answer(problem)`."""
    real = exact.findings

    def findings(name, problem, settings):
        yield from answer(problem) if name == engine else real(name, problem, settings)

    monkeypatch.setattr(exact, "findings", findings)


def test_a_bound_above_a_checked_schedule_is_an_error(monkeypatch):
    pretend(monkeypatch, "cpsat", lambda problem: [LowerBound(1000)])
    with pytest.raises(hfsolve.SolverError, match="cpsat claimed a lower bound of 1000"):
        hfsolve.solve(johnson(), "total-completion", method="cpsat")


def test_an_invalid_schedule_from_a_solver_is_an_error(monkeypatch):
    pretend(monkeypatch, "cpsat", lambda p: [Plan(p.best_plan.machine, [0] * 6, [None] * 6)])
    with pytest.raises(hfsolve.SolverError, match="checker rejected"):
        hfsolve.solve(johnson(), "total-completion", method="cpsat")


def test_cross_check_catches_a_false_optimum(monkeypatch):
    # The schedule given completes at 6, 11 and 18.
    pretend(monkeypatch, "cpsat", lambda problem: [LowerBound(35)])
    with pytest.raises(hfsolve.SolverError, match="cross-check failed: cpsat claimed"):
        hfsolve.certify(johnson(), IN_NAME_ORDER, "total-completion", cross_check=True)


def test_cross_check_owns_up_to_a_missing_proof(monkeypatch):
    pretend(monkeypatch, "mip", lambda problem: [])
    result = hfsolve.solve(johnson(), "total-completion", cross_check=True)
    assert (result.value, result.cross_check["confirmed"]) == (32, False)
    assert "mip proved no optimum" in result.notes[0]


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(value, bound):
        seen.append(value)
        raise KeyboardInterrupt

    seen = []
    result = hfsolve.solve(Instance.from_dict(plain_shop(30, 8)), progress=interrupt)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.value <= seen[0]


@pytest.mark.parametrize("method", ["cpsat", "mip", "enumerate"])
def test_one_worker_with_no_time_limit_repeats_exactly(method):
    instance = hfsolve.read("small-mill")
    first, second = (hfsolve.solve(instance, "total-flow", method, None, 1) for _ in range(2))
    assert first.status == "optimal"
    assert first.operations == second.operations
