"""Schedules as heuristics print them. Each value is worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from known import INPUTS
from shops import feasible_shop, seeds
from typer.testing import CliRunner

import hfsolve
from hfsolve import InputError, InputNote, Instance, Job, Operation, Stage
from hfsolve.answers import Question, answer_in_output
from hfsolve.cli.commands import app
from hfsolve.core.forms.permutation import Permutation

FOLDER = INPUTS / "schedules"
A = hfsolve.read(FOLDER / "A.txt")  # The order 4, 2, 1, 3 takes 29, and 1, 2, 3, 4 takes 33.


def shop(machines, times, names=None):
    stages = [
        Stage(f"S{k}", [f"M{k}.{i + 1}" for i in range(count)])
        for k, count in enumerate(machines, start=1)
    ]
    jobs = [
        Job(name, [Operation(stage.name, p) for stage, p in zip(stages, row, strict=True) if p])
        for name, row in zip(names or ("J1", "J2", "J3"), times, strict=False)
    ]
    return Instance(stages, jobs)


# J1 and J2 start together. As they come, stage 2 runs J2 1-5 and J1 5-7; in order, J1 5-7, J2 7-11.
HYBRID = shop([2, 1], [(5, 2), (1, 4)])


def makespan(instance, schedule):
    verdict = hfsolve.check(instance, schedule)
    assert verdict.ok, verdict.violations
    return verdict.values["makespan"]


@pytest.fixture
def read(tmp_path):
    def from_text(text, instance=A):
        (path := tmp_path / "schedule.txt").write_text(text, encoding="utf-8")
        return hfsolve.read_schedule(path, instance=instance)

    return from_text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("A-*")), ids=lambda path: path.name)
def test_each_form_is_the_same_schedule(path):
    verdict = hfsolve.check(A, hfsolve.read_schedule(path, instance=A))
    assert (verdict.values["makespan"], verdict.values["total-completion"]) == (29, 90)


def test_a_job_may_be_listed_where_its_time_is_zero(read):
    zero = hfsolve.read(FOLDER / "zero.txt")
    assert makespan(zero, json.loads((FOLDER / "zero-permutation.json").read_text())) == 15
    assert makespan(zero, [3, 1, 2]) == makespan(zero, [[2, 0, 1]] * 3) == 15
    skips = shop([1, 1], [(3, 0), (0, 2)])
    rows = "job,stage,start,end\n0,0,0,3\n0,1,3,3\n1,0,3,3\n1,1,3,5\n"
    assert makespan(skips, read(rows, skips)) == 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "4,2,1,3",
        "J4 J2 J1 J3",
        "J4-J2-J1-J3",
        "4 -> 2 -> 1 -> 3",
        "(3, 1, 0, 2)",
        "['J4', 'J2', 'J1', 'J3']",
        "Job 4, Job 2, Job 1, Job 3",
        "[np.int64(3), np.int64(1), np.int64(0), np.int64(2)]",
        "best [3. 1.\n 0. 2.]",
        "job\n4\n2\n1\n3\n",
        "4 2\n1 3",
        "29\n4 2 1 3",
        "4 2 1 3 -> 29",
        "2026-01-02 03:04:01,003 4 2 1 3\n2026-01-02 03:04:02 done",
        '4 2 1 3\n{"history": [3, 2]}\nends: [[5, 7, 14], [7, 15, 19]]',
        "Best sequence: [3, 1, 0, 2], makespan 29\ncompletions: 14 19 28 29\n0.01 s",
        '{"makespan": 29, "best_sequence": [3, 1, 0, 2]}',
        "{'order': [3, 1, 0, 2]}",
        '{"stages": [[4, 2, 1, 3], [4, 2, 1, 3], [4, 2, 1, 3]]}',
        '{"machines": {"0": [3, 1, 0, 2], "1": [3, 1, 0, 2], "2": [3, 1, 0, 2]}}',
        "[[3 1 0 2]\n [3 1 0 2]\n [3 1 0 2]]",
        "Machine 1: 4 2 1 3\nMachine 2: 4 2 1 3\nMachine 3: 4 2 1 3",
        "M1.1: J4 J2 J1 J3\nM2.1: J4 J2 J1 J3\nM3.1: J4 J2 J1 J3\nmakespan: 29",
    ],
)
def test_ways_to_print_an_order(read, text):
    assert makespan(A, read(text)) == 29


@pytest.mark.parametrize(
    "order",
    [np.array([3, 1, 0, 2]), (4, 2, 1, 3), ([4, 2, 1, 3], 29), [A.jobs[j] for j in (3, 1, 0, 2)]],
)
def test_ways_to_return_an_order(order):
    assert makespan(A, order) == 29


def test_pyjobshops_own_answer_and_its_print(read):
    pyjobshop = pytest.importorskip("pyjobshop")
    model, tasks = pyjobshop.Model(), []
    machines = [model.add_machine() for _ in range(3)]
    for job in A.jobs:
        for machine, operation in zip(machines, job.operations, strict=True):
            tasks.append(model.add_task())
            model.add_mode(tasks[-1], machine, operation.duration)
            if machine is not machines[0]:
                model.add_end_before_start(*tasks[-2:])
    result = model.solve(display=False, num_workers=1)
    assert makespan(A, result) == makespan(A, read(str(result.best.tasks))) == 29


LOG = '[INFO] 4 jobs, 3 machines\n{"iteration": 1, "order": 7}\nstart: 1 2 3 4\n'


@pytest.mark.parametrize(
    "answer",
    [
        "4 2 1 3",
        "1 2 4 3\n4 2 1 3\ndone in 3 s",
        '{\n "permutation": [\n  4, 2, 1, 3]\n}\nbye',
        'result: {"permutation": ["J4", "J2", "J1", "J3"]}',
        (FOLDER / "A-stage-lists.txt").read_text(),
        (FOLDER / "A-tasks.json").read_text(),
        "step\n" * 99 + (FOLDER / "A-zero-based.csv").read_text() + "makespan 29",
        (FOLDER / "A-no-stage.csv").read_text().replace(",", "  "),
    ],
    ids=range(8),
)
def test_a_log_comes_before_the_answer(answer):
    found = answer_in_output(LOG + answer, Question(A))
    assert (makespan(A, found.schedule), found.notes) == (29, [])


def test_a_schedule_in_the_log_never_stands_in_for_a_later_one():
    def output(text):
        return answer_in_output(text, Question(A)).schedule

    for faulty in ("best: 4 2 1", "4 2 1 7"):
        assert not hfsolve.check(A, output(f"4 jobs, 3 machines\n{faulty}"))
        with pytest.raises(InputError, match=r"line 4 .* is no valid schedule .* line 3 .* is one"):
            output(LOG + faulty)
    with pytest.raises(InputError, match=r"line 5.*truncated"):
        output(LOG + '{"machines": {\n"M1.1": ["J4", "J2", "J1", "J3"')
    with pytest.raises(InputError, match=r"line 4 .*: it holds 2 lists"):
        output(LOG + "old [1, 2, 3, 4] new [4, 2, 1, 3]")
    with pytest.raises(InputError, match="a list for each stage, or a log"):
        output("1 2 3 4\n1 2 4 3\n4 2 1 3")
    table = (FOLDER / "A-no-stage.csv").read_text()
    with pytest.raises(InputError, match="has a better makespan: 29 against 33"):
        output(table + "final: 1 2 3 4")


@pytest.mark.parametrize(
    ("order", "rules"),
    [
        ([4, 2, 1], ["missing"]),
        ([4, 2, 1, 3, 3], ["duplicate"]),
        ([0, 1, 2, 3, 4], ["unknown-operation"]),
    ],
)
def test_a_permutation_has_each_job_once(order, rules):
    assert [violation.rule for violation in hfsolve.check(A, order).violations] == rules


def test_the_decoding_is_named_and_can_be_changed():
    verdict = hfsolve.check(HYBRID, [1, 2])
    assert (verdict.values["makespan"], verdict.to_dict()["decoding"]) == (7, "first-come")
    assert makespan(HYBRID, Permutation([1, 2], "same-order")) == 11
    assert makespan(HYBRID.with_rules(permutation=True), [1, 2]) == 11
    with pytest.raises(InputError, match="has blocking; use same-order"):
        hfsolve.check(HYBRID.with_rules(blocking=True), Permutation([1, 2], "first-come"))


def test_a_list_for_each_stage_or_machine_of_a_hybrid_shop(read):
    with pytest.warns(InputNote, match="on which they end first"):
        assert makespan(HYBRID, read("Stage 1: 1 2\nStage 2: 2 1", HYBRID)) == 7
    assert makespan(HYBRID, [[1, 2], [1, 2]]) == 11
    assert makespan(HYBRID, read("1\n2\n2 1", HYBRID)) == 7
    assert makespan(HYBRID, read("M0: 0 1\nM1:\nM2: 0 1", HYBRID)) == 11


@pytest.mark.parametrize("seed", seeds(60, quick=5))
@pytest.mark.parametrize("rule", [None, "permutation", "blocking", "no_wait"])
def test_a_decoded_permutation_is_valid_under_every_rule(seed, rule):
    instance = Instance.from_dict(feasible_shop(seed))
    if rule in ("blocking", "no_wait"):
        instance = replace(instance, bins=None, flow="discrete")
    instance = instance.with_rules(**{rule: True} if rule else {})
    order = np.random.default_rng(seed).permutation(len(instance.jobs))
    assert hfsolve.check(instance, order).violations == []


def test_a_flow_shops_permutation_under_each_rule():
    """J1 runs 0-1 and 1-6. J2 runs 1-2; blocked, it leaves at 6; with no wait, it starts at 5."""
    line = shop([1, 1], [(1, 5), (1, 1), (4, 1)])
    rules = [{}, {"blocking": True}, {"no_wait": True}]
    assert [makespan(line.with_rules(**rule), [1, 2, 3]) for rule in rules] == [8, 11, 11]


def test_what_a_table_leaves_out_is_inferred_only_where_it_follows(read):
    assert makespan(HYBRID, read("job,start\n1,0\n1,5\n2,1\n2,0\n", HYBRID)) == 7
    assert makespan(HYBRID, read("job,stage,end\n1,1,5\n1,2,7\n2,1,1\n2,2,5\n", HYBRID)) == 7
    three_at_once = [{"job": j, "start": 0} for j in (1, 2, 3)]
    assert not hfsolve.check(shop([2], [(1,)] * 3), three_at_once)
    unlike = Instance([Stage("a", ["A", "B"])], [Job("x", [Operation("a", {"A": 1, "B": 2})])])
    assert makespan(unlike, [{"job": "x", "start": 0, "end": 2}]) == 2
    with pytest.raises(InputError, match="machine of x at a can't be inferred"):
        hfsolve.check(unlike, [{"job": "x", "start": 0}])
    with pytest.raises(InputError, match="could be counted from 1 through the shop or from 0"):
        hfsolve.check(unlike, [{"job": "x", "machine": 1, "start": 0}])


def test_machines_are_counted_through_the_shop_or_at_each_stage(read):
    for last in (0, 2):
        rows = f"job,stage,machine,start\n0,0,0,0\n1,0,1,0\n0,1,{last},5\n1,1,{last},1\n"
        assert makespan(HYBRID, read(rows, HYBRID)) == 7


def test_a_reading_that_is_in_doubt_is_noted(read):
    numbered = shop([1, 1], [(5, 1), (1, 5)], names=["2", "1"])
    with pytest.warns(InputNote, match="read as the jobs' names"):
        assert makespan(numbered, [1, 2]) == 7
    by_place = answer_in_output("1 2", Question(numbered, by_place=True))
    assert by_place[:2] == (Permutation(["2", "1"]), [])
    with pytest.warns(InputNote, match="J0 is read as J1"):
        assert makespan(A, ["J3", "J1", "J0", "J2"]) == 29
    with pytest.warns(InputNote, match="that of line 2"):
        assert makespan(A, read("first: 1 2 3 4\nbest: 4 2 1 3")) == 29
    with pytest.raises(InputError, match="2 lists, for 3 stages"):
        read("1 2 3 4\n4 2 1 3")


def test_a_permutation_is_saved_with_its_decoding(tmp_path):
    hfsolve.write(Permutation(["J1", "J2"], "same-order"), path := tmp_path / "order.json")
    assert makespan(HYBRID, hfsolve.read_schedule(path, instance=HYBRID)) == 11


@pytest.mark.parametrize(
    "command", ["check", "certify", "solve --time-limit 0 --start", "gantt -o chart.svg"]
)
def test_every_command_names_the_decoding(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hfsolve.write(HYBRID, "shop.json")
    (tmp_path / "order.txt").write_text("1 2")
    name, *flags = command.split()
    done = CliRunner().invoke(
        app, [name, "shop.json", *flags, "order.txt", "--decoding=same-order"]
    )
    assert (done.exit_code, "decoded as same-order" in done.stdout) == (0, True)


def test_certify_says_when_the_optimum_allows_overtaking():
    instance = hfsolve.read(FOLDER / "permutation.txt", layout="flow-shop")
    best = hfsolve.read_schedule(FOLDER / "permutation-best.json", instance=instance)
    for schedule in (best, [1, 2]):
        free = hfsolve.certify(instance, schedule)
        assert (free.value, free.optimum) == (18, 17)
        assert "allows overtaking" in free.notes[0] and "--permutation" in free.notes[0]
    assert hfsolve.certify(instance, free.result).notes == ()
    ruled = hfsolve.certify(instance.with_rules(permutation=True), best)
    assert (ruled.verdict, ruled.notes) == ("optimal", ())
