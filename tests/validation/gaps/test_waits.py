"""Waits, transport, changeovers that need the job and shared bins, in certificates and audits."""

import json
from dataclasses import replace

import pytest
from known import RULE_CASES

import hfsolve
from hfsolve import Bin, Family, Fixed, Instance, Job, Operation, Permutation, Stage, Transport
from hfsolve.core.formats.entry import Entry
from hfsolve.validation.gaps.audit import neighbours
from hfsolve.validation.gaps.audit.input_formats import INPUT_FORMATS, instance_text, unseen_in
from hfsolve.validation.gaps.audit.known import Stated, known_for
from hfsolve.validation.gaps.audit.sources import sources_of
from hfsolve.validation.gaps.overtaking import OVERTAKING


def line(stage=None, keys=None, **waits):
    """With no other rule, A then B ends at 6, and B then A at 9."""
    jobs = [
        Job(name, [Operation("cut", cut, **waits), Operation("sew", sew)])
        for name, cut, sew in (("A", 1, 4), ("B", 4, 1))
    ]
    return Instance([Stage("cut", ["C"]), Stage("sew", ["S"], **stage or {})], jobs, **keys or {})


WITH_RULE = {
    "least waits": line(min_wait=2),
    "greatest waits": line(max_wait=0),
    "transport": line(keys={"transport": [Transport("C", "S", 3)]}),
    "changeovers that need the job": line({"changeover": 2, "changeover_needs_job": True}),
    "shared bins": line(keys={"bins": [Bin("silo", capacity=2, sharing="any")]}),
}


@pytest.mark.parametrize("rule", WITH_RULE)
def test_a_programs_input_holds_the_rule_or_a_note_names_it(rule):
    instance = WITH_RULE[rule]
    assert Instance.from_dict(json.loads(instance_text(instance, "json"))) == instance
    for layout in INPUT_FORMATS[1:]:
        assert rule in unseen_in(instance, layout, "makespan").split(", ")


@pytest.mark.parametrize("rule", WITH_RULE)
def test_a_files_own_bounds_are_not_those_of_the_shop_with_a_rule_added(rule):
    def stated(instance):
        return known_for({}, "line", Entry(instance, lower=5, upper=6), "makespan")

    assert (stated(line()), stated(WITH_RULE[rule])) == (Stated(5, 6, "its file"), Stated())


@pytest.mark.parametrize(
    ("rule", "value", "optimum"),
    [
        ("least waits", 4 + 1 + 2 + 4, 1 + 4 + 2 + 1),
        ("greatest waits", 9, 6),
        ("transport", 4 + 1 + 3 + 4, 1 + 4 + 3 + 1),
        ("changeovers that need the job", 4 + 1 + 2 + 4, 1 + 4 + 2 + 1),
    ],
)
def test_a_permutation_is_timed_and_judged_under_the_rule(rule, value, optimum):
    certificate = hfsolve.certify(WITH_RULE[rule], Permutation(["B", "A"]), method="enumerate")
    assert (certificate.value, certificate.optimum) == (value, optimum)
    # With no time to wait, no job can overtake.
    assert (OVERTAKING in certificate.notes) == (rule != "greatest waits")


@pytest.mark.slow
def test_an_audit_finds_each_cases_own_schedule_optimal(tmp_path):
    cases = [case for case in RULE_CASES if case["optimum"] is not None]
    cases = [case for case in cases if case["objective"] == cases[0]["objective"]]
    instances = [
        replace(Instance.from_dict(c["instance"]), name=f"c{k}") for k, c in enumerate(cases)
    ]
    for instance, case in zip(instances, cases, strict=True):
        (tmp_path / f"{instance.name}.json").write_text(json.dumps(case["operations"]))
    options = {"time_limit": None, "workers": 1, "cache": False}
    report = hfsolve.audit(tmp_path, instances, cases[0]["objective"], **options)
    assert [(r.status, r.value) for r in report.rows] == [("optimal", c["optimum"]) for c in cases]


@pytest.mark.parametrize("seed", range(4))
def test_no_rule_stands_in_the_way_of_a_smaller_instance(seed):
    """With like machines, two of everything, and no stage skipped, any one part can go."""
    family = Family(jobs=2, stages=2 + seed % 2, machines=2, selection=0, changeovers=3)
    waits = {"min_wait": 2, "max_wait": 2, "transport": 3, "changeover_needs_job": True}
    document = hfsolve.generate(replace(family, **waits), seed).to_dict()
    for smaller in map(Instance.from_dict, neighbours.smaller(document)):
        assert all(stage.changeover_needs_job for stage in smaller.stages)


@pytest.mark.slow
def test_the_worst_case_of_a_heuristic_that_forgets_transport_is_one_trip():
    def forgetful(instance):
        return hfsolve.solve(replace(instance, transport=None), method="enumerate").operations

    family = Family(jobs=2, stages=3, machines=2, transport=5, min_wait=1, changeovers=2)
    found = hfsolve.worst_case(forgetful, family=family, time_limit=None, timeout=600)
    assert found.minimal and found.row.status == "invalid"
    (job,), (trip,) = found.instance.jobs, found.instance.transport
    assert [stage.machines for stage in found.instance.stages] == [(trip.from_,), (trip.to,)]
    assert trip.time == 1 and [op.min_wait for op in job.operations] == [0, 0]


def test_an_option_for_files_is_not_dropped_in_silence_from_a_family():
    with pytest.raises(hfsolve.InputError, match="give a family `sharing`"):
        hfsolve.audit("neh", Family(bins=1), shared_bins=True)
    with pytest.warns(hfsolve.InputNote, match="add_setups is not used"):
        sources_of(Family(), 1, 0, {"add_setups": True, "blocking": True, "layout": None})


@pytest.mark.slow
def test_a_heuristic_is_judged_where_the_solver_has_no_time_to_find_a_schedule(tmp_path):
    """B is fixed at its release, with no time for a changeover. So C must come just before it."""
    stages = [Stage("S", ["M"], changeover=2, changeover_needs_job=True)]
    fixed = Operation("S", 1, family="y", fixed=Fixed("M", 5))
    jobs = [
        Job("A", [Operation("S", 1, family="x", fixed=Fixed("M", 0))]),
        Job("B", [fixed], release=5),
        Job("C", [Operation("S", 1, family="y")]),
    ]
    instance = Instance(stages, jobs, name="tight")
    assert hfsolve.solve(instance, "makespan", time_limit=0).status == "unknown"
    for name, order in {"good": "ACB", "bad": "ABC"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "tight.json").write_text(json.dumps({"machines": {"M": [*order]}}))

    def audited(*names):
        heuristics = {name: tmp_path / name for name in names}
        rows = hfsolve.audit(heuristics, [instance], "makespan", time_limit=0, cache=False).rows
        return [(row.status, row.value) for row in rows]

    assert audited("bad", "good") == [("invalid", None), ("optimal", 6)]
    assert audited("bad") == [("bad-instance", None)]
