"""Breakdowns and actual times in shops that are no plants."""

import json
import random
from dataclasses import replace

import pytest
from shops import feasible_shop, random_shop, ruled_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage, Transport
from hfsolve import ScheduledOperation as Row

STAGES = [Stage("make", ["M"]), Stage("pack", ["P"])]


def times(result):
    return {(row.job, row.stage): (row.start, row.end) for row in result.operations}


def test_in_discrete_flow_the_work_goes_on_later_with_a_new_setup():
    instance = Instance(STAGES, [Job("a", [Operation("make", 10, setup=2), Operation("pack", 3)])])
    result = hfsolve.replan(instance, hfsolve.solve(instance), 6, workers=1, down=["M,6,20"])
    expected = {("a", "make"): (0, 6), ("a/2", "make"): (20, 26), ("a/2", "pack"): (26, 29)}
    assert (times(result), result.value) == (expected, 29)
    assert times(hfsolve.replan(instance, result, 21, workers=1)) == expected


def test_a_run_stops_when_its_bin_is_full_and_nothing_can_empty_it():
    """12 t flow in 12 hours into a bin of 4 t, and the packer is down until hour 20."""
    job = Job("a", [Operation("make", 12), Operation("pack", 9)], size=12)
    instance = Instance(STAGES, [job], flow="continuous", bins=[Bin("s", capacity=4)])
    plan = [Row("a", "make", "M", 0, 12, bin="s"), Row("a", "pack", "P", 3, 12)]
    result = hfsolve.replan(instance, plan, 2, workers=1, down=["P,2,20"])
    assert (times(result)["a", "make"], times(result)["a", "pack"]) == ((0, 4), (20, 23))
    assert [job.operations[0].size for job in result.instance.jobs] == [4, 8]


def test_a_table_is_read_with_the_shop_that_the_plan_carries(tmp_path):
    job = Job("a", [Operation("make", 4), Operation("pack", 4)])
    instance = Instance(STAGES, [job], flow="continuous", bins=[Bin("s")])
    hfsolve.write(instance, tmp_path / "jobs.csv", shop=tmp_path / "shop.json")
    hfsolve.write(hfsolve.solve(instance), tmp_path / "plan.json", instance=instance)
    assert hfsolve.replan(tmp_path / "jobs.csv", tmp_path / "plan.json", 0, workers=1).value == 4


FOUR_JOBS = "job,stage,duration\n" + "".join(f"{job},mix,4\n" for job in "ABCD")
IN_COLUMNS = "job mix\n" + "".join(f"J{number} 4\n" for number in range(1, 5))
ONE_MIXER = 'stages = [{ name = "mix", machines = ["mix"] }]\n'
OUTAGE = 'downtime = [{ machine = "mix", start = 8, end = 20 }]'


def planned_from(folder, name, table, shop=None):
    (jobs := folder / name).write_text(table)
    (folder / "shop.toml").write_text(shop or "")
    instance = hfsolve.read(jobs, shop=shop and folder / "shop.toml")
    hfsolve.write(hfsolve.solve(instance), plan := folder / "plan.json", instance=instance)
    return jobs, plan


@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
@pytest.mark.parametrize(("name", "table"), [("jobs.csv", FOUR_JOBS), ("jobs.txt", IN_COLUMNS)])
@pytest.mark.parametrize(
    ("shop", "makespan", "step"),
    [
        ('stages = [{ name = "mix", machines = ["M1", "M2"] }]', 8, 1),
        ('stages = [{ name = "mix", machines = ["mix", "spare"] }]', 8, 1),
        (ONE_MIXER + OUTAGE, 28, 1),
        (ONE_MIXER + "resolution = 2", 16, 2),
    ],
)
def test_a_table_loses_nothing_of_the_plans_shop(tmp_path, name, table, shop, makespan, step):
    jobs, plan = planned_from(tmp_path, name, table, shop)
    for freeze in (1, 3):
        result = hfsolve.replan(jobs, plan, freeze, workers=1)
        assert (result.value, result.instance.time_step, result.moved) == (makespan, step, ())
        hfsolve.write(result, plan)


def test_a_table_can_bring_a_new_machine_to_a_plain_shop(tmp_path):
    table = "job,stage,duration,machines\nA,mix,4,M1\nB,mix,4,M1\n"
    jobs, plan = planned_from(tmp_path, "jobs.csv", table)
    jobs.write_text(table.replace("B,mix,4,M1", "B,mix,4,M2"))
    assert hfsolve.replan(jobs, plan, 1, workers=1).value == 5


def test_a_typed_copy_of_a_bin_is_not_rounded_to_the_time_grid(tmp_path):
    job = Job("a", [Operation("make", 10), Operation("pack", 10)])
    bins = [Bin("s", count=3)]
    instance = Instance(STAGES, [job], flow="continuous", bins=bins, resolution=5)
    rows = [Row("a", "make", "M", 0, 10, bin="s", bin_copy=1), Row("a", "pack", "P", 0, 10)]
    hfsolve.write(rows, path := tmp_path / "plan.json", instance=instance)
    plan = json.loads(path.read_text())
    plan["operations"][0]["bin_copy"] = 2
    assert hfsolve.replan(instance, plan, 5, workers=1).operations[0].bin_copy == 2


def test_a_table_keeps_its_waits_and_the_plan_its_transport(tmp_path):
    job = Job("a", [Operation("make", 4, min_wait=1), Operation("pack", 4)])
    instance = Instance(STAGES, [job], transport=[Transport("M", "P", 2)])
    hfsolve.write(instance, jobs := tmp_path / "jobs.csv", shop=tmp_path / "shop.json")
    hfsolve.write(hfsolve.solve(instance), plan := tmp_path / "plan.json", instance=instance)
    result = hfsolve.replan(jobs, plan, 0, workers=1)
    assert (result.value, result.instance.jobs[0].operations[0].min_wait) == (10, 1)


@pytest.mark.parametrize("flow", ["discrete", "continuous"])
def test_a_bin_is_used_before_and_after_the_time_for_which_it_is_closed(flow, tmp_path):
    """Each batch has to wait in the bin for the packer, which is down until 3."""
    jobs = [Job(name, [Operation("make", 2), Operation("pack", 2)]) for name in "ab"]
    hfsolve.write(
        Instance(STAGES, jobs, flow=flow, bins=[Bin("s")]), path := tmp_path / "shop.json"
    )
    instance = hfsolve.read(path, down=["P,0,3", "P,5,9", "s,5,30"])
    makespan = hfsolve.solve(instance, "makespan", "enumerate").value
    # In discrete flow the second batch passes straight through at 30, or else it enters then.
    assert makespan == 32


@pytest.mark.parametrize("seed", seeds(100, quick=2))
def test_no_work_is_lost_in_two_breakdowns(seed):
    rng = random.Random(f"stops {seed}")
    while True:
        draw = rng.choice([random_shop, feasible_shop, ruled_shop])
        instance = Instance.from_dict(draw(rng.randrange(10**6), jobs=2, stages=3, longest=12))
        if (plan := hfsolve.solve(instance, "makespan", "enumerate")).operations:
            break
    step, now = float(instance.time_step), 0
    instance = replace(instance, resolution=step)
    for _ in range(2):
        if not (ahead := [x for x in plan.operations if x.end - max(x.start, now) > 1.5 * step]):
            break
        row = rng.choice(ahead)
        first, last = round(max(row.start, now) / step), round(row.end / step)
        now = round(rng.randint(first + 1, last - 1) * step, 1)
        down = [(row.machine, now, round(now + 5 * step, 1))]
        result = hfsolve.replan(instance, plan, now, method="cpsat", workers=1, down=down)
        if not result.operations:
            # Only a discrete batch can be left with nowhere to go; a flow can be stopped.
            assert (result.status, instance.flow) == ("infeasible", "discrete")
            break
        assert any(x.machine == row.machine and x.end == now for x in result.operations)
        plan = result
    whole = plan._instance
    assert hfsolve.verify(whole, plan).ok
    for job in instance.jobs:
        parts = [own for own in whole.jobs if own.order == job.name]
        last = [(own, own.operations[-1]) for own in parts]
        made = [
            whole.background.output(*pair)
            for pair in last
            if pair[1].stage == job.operations[-1].stage
        ]
        assert sum(made) == pytest.approx(job.size, abs=0.02)
