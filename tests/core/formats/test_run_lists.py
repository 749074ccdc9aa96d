"""A plan as a workbook of run lists, and back."""

import warnings
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from known import STORED
from shops import planned_shop

import hfsolve
from hfsolve import Bin, InputError, Instance, Job, Operation, Stage

AWKWARD = "=a/b[1]"
MILL = Instance(
    [Stage("steam", [AWKWARD, "orders"]), Stage("pack", ["P"])],
    [
        Job(
            name,
            [Operation("steam", 60, family="ST"), Operation("pack", 30, family="bags")],
            due=due,
            size=6,
        )
        for name, due in (("A1", 600), ("=A2", 60))
    ],
    bins=[Bin("53")],
    clock="2026-04-06T06:00",
)
PLAN = tuple(
    hfsolve.ScheduledOperation(job, stage, machine, start + shift, end + shift, bin=bin)
    for job, shift in (("A1", 0), ("=A2", 60))
    for stage, machine, start, end, bin in (
        ("steam", AWKWARD, 0, 60, "53"),
        ("pack", "P", 60, 90, None),
    )
)


def at(hour, minute=0):
    return datetime(2026, 4, 6, hour, minute)


@pytest.fixture
def path(tmp_path):
    hfsolve.write(PLAN, tmp_path / "plan.xlsx", instance=MILL)
    return tmp_path / "plan.xlsx"


def edit(path, *changes, drop=None):
    book = openpyxl.load_workbook(path)
    for sheet, cell, value in changes:
        book[sheet][cell] = value
    if drop:
        del book[drop]
    book.save(path)
    return {(x.job, x.stage): x.start for x in hfsolve.read_schedule(path, instance=MILL)}


def test_the_sheets(path):
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [
        "Schedule",
        "Orders",
        "Next 24 hours",
        "=a_b_1_",
        "orders 2",
        "P",
        "hfsolve",
    ]
    assert list(book["Orders"].values) == [
        ("order", "product", "tonnes", "due", "complete", "lateness (hours)", "late"),
        ("=A2", "bags", 6, at(7), at(8, 30), 1.5, "late"),
        ("A1", "bags", 6, at(16), at(7, 30), -8.5, None),
    ]
    assert list(book["P"].values)[1:] == [
        ("order", "product", "tonnes", "from bin", "to bin", "start", "end"),
        ("A1", "bags", 6, "53", None, at(7), at(7, 30)),
        ("=A2", "bags", 6, "53", None, at(8), at(8, 30)),
    ]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


@pytest.mark.filterwarnings("error::hfsolve.InputNote")
def test_it_reads_back_with_or_without_the_whole_schedule(path):
    assert tuple(hfsolve.read_schedule(path, instance=MILL)) == PLAN
    edit(path, drop="Schedule")
    assert set(hfsolve.read_schedule(path, instance=MILL)) == set(PLAN)


def test_a_workbook_stored_in_the_first_format_still_opens():
    assert tuple(hfsolve.read_schedule(STORED / "run-lists-1.xlsx", instance=MILL)) == PLAN


@pytest.mark.parametrize("cell", [("P", "F4"), ("Schedule", "D5")])
def test_an_edit_to_either_copy_counts(path, cell):
    assert edit(path, (*cell, at(9)))["=A2", "pack"] == 180


def test_edits_to_both_are_refused(path):
    with pytest.raises(InputError, match="both seem to have been changed"):
        edit(path, ("P", "F4", at(9)), ("Schedule", "D5", at(10)))
    with pytest.raises(InputError, match="sheet 'P': row 4, column 'start'"):
        edit(path, ("P", "F4", "soon"))


@pytest.mark.parametrize("seed", range(6))
def test_any_shops_plan_survives_its_run_lists(seed, tmp_path):
    instance = Instance.from_dict(planned_shop(seed))
    jobs = [
        replace(j, operations=[replace(op, fixed=None) for op in j.operations])
        for j in instance.jobs
    ]
    instance, path = replace(instance, jobs=jobs), tmp_path / "plan.xlsx"
    plan = hfsolve.solve(instance, time_limit=0).operations
    hfsolve.write(plan, path, instance=instance)
    book = openpyxl.load_workbook(path)
    del book["Schedule"]
    book.save(path)
    assert set(hfsolve.read_schedule(path, instance=instance)) == set(plan) != set()


@pytest.mark.parametrize("seed", range(12))
def test_fixed_operations_and_split_orders_survive_a_table(seed, tmp_path):
    instance = Instance.from_dict(planned_shop(seed))
    hfsolve.write(instance, tmp_path / "jobs.csv", shop=tmp_path / "shop.json")
    with warnings.catch_warnings(action="ignore"):
        again = hfsolve.read(tmp_path / "jobs.csv", shop=tmp_path / "shop.json")

    def rules(of):
        fixed = [op.fixed for job in of.jobs for op in job.operations]
        return fixed, [job.part_of for job in of.jobs], of.downtime, of.freeze_until, of.bins

    assert rules(again) == rules(instance)
