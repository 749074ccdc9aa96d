"""A plant's week."""

import pytest

import hfsolve
from hfsolve import InputError
from hfsolve.core.formats.plant.shifts import Week

PLANT = """stages = ["steam"]
shifts = ["Mon-Fri 06:00-14:00"]
machines = [{ name = "Bok", stage = "steam", rate = 2 }]
products = [{ name = "ST", stage = "steam" }]
"""


@pytest.mark.parametrize(
    ("shifts", "closed"),
    [
        (["Mon 06:00-Sat 06:00"], [(18, 66)]),
        (["Mon-Fri 06:00-14:00", "monday to friday 14:00 - 22:00"], [(10, 66), (82, 90)]),
        (["Fri, Sun 22:00-06:00"], [(0, 10), (18, 58), (66, 178)]),
        (["Sat-Sun 00:00-24:00"], [(0, 12), (60, 180)]),
        (["Mon-Sun 06:00-06:00"], []),
    ],
)
def test_the_closed_hours_from_a_friday_noon(shifts, closed):
    outages = Week(shifts).outages("M", "2026-04-10T12:00", until=4 * 24 * 60)
    assert [(outage.start / 60, outage.end / 60) for outage in outages] == closed


@pytest.mark.parametrize(
    ("shift", "message"),
    [("Mon-Fry 06:00-14:00", "'fry' is no day"), ("Mon 6-14", "is not of the form")],
)
def test_a_wrong_shift_is_named(shift, message):
    with pytest.raises(InputError, match=message):
        Week([shift])


def test_an_order_waits_for_monday_and_one_that_fits_no_shift_is_split(tmp_path):
    (plant := tmp_path / "plant.toml").write_text(PLANT)
    (orders := tmp_path / "orders.csv").write_text("product,tonnes,due\nST,20,2026-04-20 06:00\n")
    reading = {"plant": plant, "begin": "2026-04-10T12:00"}
    with pytest.raises(InputError, match=r"row 2.*longer than any shift"):
        hfsolve.read(orders, **reading)
    with pytest.warns(hfsolve.InputNote, match="split into 2 batches of 10 t"):
        instance = hfsolve.read(orders, **reading, split_orders=True)
    plan = hfsolve.solve(instance, "makespan", "enumerate")
    assert sorted(row.start / 60 for row in plan.operations) == [66, 90]
