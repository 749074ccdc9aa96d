"""From a plant and its orders to an instance, and Foster Mills itself."""

import subprocess
import sys
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from known import INPUTS, STORED

import hfsolve
from hfsolve import Bin, Downtime, Fixed, InputError, InputNote, Operation, data
from hfsolve.core.formats import files
from hfsolve.core.orders import orders_in

PLANT = (STORED / "plant-1.toml").read_text()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(orders, plant=PLANT, **options):
    Path("plant.toml").write_text(plant)
    Path("orders.csv").write_text(orders)
    return hfsolve.read("orders.csv", plant="plant.toml", **options)


def test_an_order_worked_by_hand():
    instance = read("product,tonnes,due\nST bags,5,2026-04-06 16:00")
    # 5 t at 4 t/h takes 75 min. The packer's 2 min of start-up waste 0.1333 t, so steam makes
    # 5.134 t: in 154.02 min at 2 t/h, or 102.68 at 3. Start-up is the longer, 22.5 min.
    assert instance.jobs[0].operations == (
        Operation("steam", {"Bok1": 23 + 155, "Bok2": 23 + 103}, setup=23, family="ST", size=5.134),
        Operation("pack", {"Packer": 77}, setup=2, family="ST bags", size=5),
    )
    assert (instance.jobs[0].due, instance.flow, instance.time_step) == (600, "continuous", 1)
    assert instance.bins == (
        Bin("1", capacity=15, from_=("Bok1",), to=("Packer",)),
        Bin("2", capacity=15, from_=("Bok1", "Bok2"), to=("Packer",)),
        Bin("Bok2 to Packer", capacity=0, count="unlimited", from_=("Bok2",), to=("Packer",)),
    )


@pytest.mark.parametrize(
    "orders",
    [
        "product,tonnes,due\nST,1,2026-04-13T14:30:59",
        "Flour;Quantity (kg);Due date;Due time\nST;1000;13.04.2026;14:30",
        "product,tonnes,due\nST,1,13/04/2026 14:30",
        "product,tonnes,due\nST,1,4/13/26 2:30 PM",
        "product,tonnes,due\nST,1,Mon 13 Apr 2026 14:30",
        'product,tonnes,due\nST,1,"April 13, 2026 2:30pm"',
        "product,tonnes,date,time\nST,1,13-Apr-26,14:30:00",
    ],
)
def test_dates_as_people_write_them(orders):
    (job,) = read(orders).jobs
    assert (job.due, job.operations[0].size) == (7 * 1440 + 510, 1)


def test_dates_in_a_workbook():
    book = openpyxl.Workbook()
    for row in (
        ["product", "tonnes", "due", "due time"],
        ["ST", 1, datetime(2026, 4, 6, 7)],
        ["ST", 1, datetime(2026, 4, 6), time(8)],
    ):
        book.active.append(row)
    book.save("orders.xlsx")
    Path("plant.toml").write_text(PLANT)
    assert [job.due for job in hfsolve.read("orders.xlsx", plant="plant.toml").jobs] == [60, 120]


def test_a_date_in_doubt_is_settled_by_another_or_by_an_option():
    doubtful = "product,tonnes,due\nST,1,07/04/2026 06:00\n"
    with pytest.raises(InputError, match=r"row 2, column 'due'.*give --dates dmy or --dates mdy"):
        read(doubtful)
    assert read(doubtful + "ST,1,13/04/2026 06:00").jobs[0].due == 1440
    assert read(doubtful, dates="mdy").jobs[0].due == 89 * 1440


def test_a_date_with_no_time_is_due_at_its_end_and_released_at_its_start():
    with pytest.warns(InputNote, match="end of that day"):
        (job,) = read(
            "product,tonnes,release,due\nST,1,2026-04-07,2026-04-07", begin="2026-04-06"
        ).jobs
    assert (job.release, job.due) == (1440, 2880)


@pytest.mark.parametrize(
    ("order", "change", "words"),
    [
        ("ST bag,1,2026-04-07 10:00", ("", ""), "row 2.*did you mean 'ST bags'"),
        ("Base,1,2026-04-07 10:00", ("", ""), "raw material"),
        ("ST,1,2026-02-30 10:00", ("", ""), "is no date"),
        ("ST,1,2026-04-07 25:00", ("", ""), "no time of day"),
        ("ST,1,46000", ("", ""), "expected a date"),
        ("ST,1,2026-04-07 10:00", ("begin =", "# "), "--begin"),
        ("", ("rate = 2", "rate = 0"), r"machines\[0\].rate \('Bok1'\): must be positive"),
        ("", ('["1-2"]', '["1-4"]'), "machine Bok1: unknown bin '4'"),
        ("", ("{ Packer = 4 }", "{ Bok1 = 4 }"), "at pack: unknown machine 'Bok1'"),
        ("", ('parent = "Base"', 'parent = "ST bags"'), "not an earlier stage"),
        ("", ("startup = 15", "start_up = 15"), "did you mean 'startup'"),
    ],
)
def test_wrong_orders_and_plants_are_named(order, change, words):
    with pytest.raises(InputError, match=words):
        read(f"product,tonnes,due\n{order}", PLANT.replace(*change, 1))


@pytest.mark.slow
def test_the_command_answers_in_dates_and_states_its_rounding():
    instance = read("order,product,tonnes,due\nA1,ST bags,5,2026-04-06 16:00")
    command = [
        sys.executable,
        "-m",
        "hfsolve",
        "solve",
        "orders.csv",
        "--plant=plant.toml",
        "-o",
        "plan.csv",
    ]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    assert "Bok2     2026-04-06 06:00  2026-04-06 08:06" in printed
    assert "rounded up to whole minutes" in printed
    assert "A1,steam,Bok2,2026-04-06 06:00,2026-04-06 08:06" in Path("plan.csv").read_text()
    plan = hfsolve.read_schedule("plan.csv", instance=instance)
    assert hfsolve.check(instance, plan).values["max-lateness"] == 126 - 600


def test_the_core_model_has_the_connections_of_table_2_3():
    bins = {bin.name: bin for bin in hfsolve.read("foster-mills-day").bins}
    found = {
        name: (bins[name].capacity, bins[name].from_, bins[name].to)
        for name in ("53", "54", "MCP2")
    }
    assert found == {
        "53": (20, ("Bok1", "Bok2"), ("TV", "WP1")),
        "54": (28, ("Bok3",), ("TV", "WP1", "FIBC1", "Bulk")),
        "MCP2": (12, ("Bok3", "WP2"), ("Pack2",)),
    }


@pytest.mark.parametrize("plant", data.PLANTS)
def test_every_product_of_the_mill_can_be_made(plant):
    products = files.parse_toml(data.plant_path(plant).read_text())["products"]
    rows = [f"{product['name']},6,2026-04-07 06:00" for product in products if "stage" in product]
    Path("orders.csv").write_text("\n".join(["product,tonnes,due", *rows]))
    instance = hfsolve.read("orders.csv", plant=plant, begin="2026-04-06")
    assert len({op.job for op in hfsolve.solve(instance, time_limit=0).operations}) == len(rows)


def test_the_day_is_proven_and_the_week_has_every_bin_allocated():
    example = data.EXAMPLES["foster-mills-day"]
    day = hfsolve.solve(hfsolve.read("foster-mills-day"), example.objective)
    assert (day.status, day.value) == ("optimal", example.optimum)
    week = hfsolve.solve(hfsolve.read("foster-mills-week"), example.objective, time_limit=0)
    assert sum(op.bin is None for op in week.operations) == 200


def mill(orders, **options):
    if "\n" in orders:
        Path("orders.csv").write_text(orders)
    path = "orders.csv" if "\n" in orders else INPUTS / "faults" / orders
    return hfsolve.read(path, plant="foster-mills", begin="2026-04-06T06:00", **options)


@pytest.mark.filterwarnings("ignore:a due date with no time")
def test_a_column_of_units_is_heeded_or_refused():
    orders = "product,quantity,unit,due\nST,2500,KG,2026-04-07 06:00\nST,3,t,2026-04-07 06:00"
    assert [job.operations[0].size for job in read(orders).jobs] == [2.5, 3]
    with pytest.raises(InputError, match=r"row 2, column 'unit': .* tonnes or kg, not 'bags'"):
        mill("unitcol.csv")
    with pytest.raises(InputError, match="it says 'KG', but the amount's column is 'tonnes'"):
        read(orders.replace("quantity", "tonnes"))


@pytest.mark.filterwarnings("ignore:a due date with no time")
def test_a_mass_is_no_priority():
    with pytest.warns(InputNote, match=r"'weight \(kg\)' is a mass"):
        assert mill("weightkg.csv").jobs[0].weight == 1


@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
def test_two_lines_are_one_order_unless_they_are_due_apart():
    together = mill("twolines.csv")
    assert [(job.name, job.order) for job in together.jobs] == [("A", "A"), ("A (HT bulk)", "A")]
    apart = read(
        "order,product,tonnes,due\nA,ST,1,2026-04-07\nA,ST,1,2026-04-08\nA,ST,1,2026-04-09"
    )
    assert [job.order for job in apart.jobs] == ["A", "A (ST)", "A (ST) 2"]


@pytest.mark.filterwarnings("ignore:a due date with no time")
def test_an_order_with_no_due_date_is_never_late():
    with pytest.warns(InputNote, match="never late: B"):
        instance = mill("nodue.csv")
    result = hfsolve.solve(instance, "late-jobs,max-lateness")
    assert result.value == [0, 129 - 42 * 60]  # A goes first, and takes 129 minutes.
    assert [(x.name, x.due) for x in orders_in(instance, result.operations)] == [
        ("A", 2520),
        ("B", None),
    ]


@pytest.mark.parametrize("last", ["Total,,3,", "TOTAL:,,3", ",Grand total,3,", ",,3,"])
def test_a_row_of_totals_is_skipped(last):
    orders = "order,product,tonnes,due\nTotal,ST,1,2026-04-07 06:00\nB,ST,2,2026-04-07 06:00\n"
    with pytest.warns(InputNote, match="row 4 is a total"):
        assert [job.name for job in read(orders + last).jobs] == ["Total", "B"]


@pytest.mark.filterwarnings("ignore:a due date with no time")
def test_a_workbooks_midnight_is_a_time_only_if_its_cell_shows_hours():
    book = openpyxl.Workbook()
    book.active.append(["product", "tonnes", "due"])
    for row, shown in enumerate(["dd/mm/yyyy hh:mm", "dd/mm/yyyy", 'd"th" mmmm'], start=2):
        book.active.append(["ST", 1, datetime(2026, 4, 7)])
        book.active.cell(row, 3).number_format = shown
    book.save("orders.xlsx")
    Path("plant.toml").write_text(PLANT)
    dues = [job.due for job in hfsolve.read("orders.xlsx", plant="plant.toml").jobs]
    assert dues == [18 * 60, 42 * 60, 42 * 60]


def test_a_large_order_is_split_into_batches_that_fit():
    orders = "order,product,tonnes,due\nA,ST1 bags,48,2026-04-06 07:00\n"
    whole = hfsolve.solve(mill(orders))
    assert whole.status == "infeasible"
    assert whole.reason.startswith("order A can't pass from steam to pack: its batch of 48.15 t")
    # Filling at 2 t/h and draining at 9, a bin of 28 t passes 28 × 9 / 7 = 36 t.
    with pytest.warns(InputNote, match="A is split into 2 batches of 24 t"):
        instance = mill(orders, split_orders=True)
    assert [(job.name, job.order) for job in instance.jobs] == [("A/1", "A"), ("A/2", "A")]
    result = hfsolve.solve(instance, "late-jobs")
    assert (result.status, result.value) == ("optimal", 1)


@pytest.mark.parametrize(
    ("second", "shared", "makespan"),
    [("MC", False, 166), ("MC", True, 143), ("Fine ST", True, 166)],
)
@pytest.mark.filterwarnings("ignore:successive batches")
def test_batches_of_one_flour_may_share_a_startup(second, shared, makespan):
    # Only Bok3 makes these. A start-up takes 23 minutes, and each batch 60.
    orders = f"product,tonnes,due\nMC,2,2026-04-07 06:00\n{second},2,2026-04-07 06:00\n"
    assert hfsolve.solve(mill(orders, shared_startups=shared), "makespan").value == makespan


def test_batches_of_one_flour_may_share_a_bin():
    orders = "product,tonnes,due\nST bags,5,2026-04-06 16:00\n"
    instance = read(orders, shared_bins=True)
    assert [bin.sharing for bin in instance.bins] == ["family", "family", None]  # a direct feed
    assert [bin.sharing for bin in read(orders, f'shared_bins = ["2-3"]\n{PLANT}').bins][:2] == [
        None,
        "family",
    ]
    with pytest.raises(InputError, match="shared_bins: unknown bin '4'"):
        read(orders, f'shared_bins = ["3-4"]\n{PLANT}')
    with pytest.raises(InputError, match=r"--shared-bins.* are for orders"):
        hfsolve.read("small-mill", shared_bins=True)


@pytest.mark.parametrize(
    ("second", "shared", "valid"),
    [("ST1 bulk", True, True), ("ST1 bulk", False, False), ("ST2 bags", True, False)],
)
def test_it_is_the_flour_in_the_bin_that_counts_and_not_the_product(second, shared, valid):
    orders = f"order,product,tonnes,due\nA,ST1 bags,2,\nB,{second},2,\n"
    instance = mill(orders, shared_bins=shared)
    packer = "Bulk" if "bulk" in second else "Pack1"
    rows = [("A", "steam", "Bok1", 0), ("B", "steam", "Bok1", 100)]
    plan = [hfsolve.ScheduledOperation(*row, bin="3") for row in rows]
    plan += [hfsolve.ScheduledOperation("A", "pack", "Pack1", 300)]
    plan += [hfsolve.ScheduledOperation("B", "pack", packer, 400)]
    assert len(hfsolve.check(instance, plan).violations) == (0 if valid else 1)
    hfsolve.write(plan, "plan.json", instance=instance)
    assert hfsolve.read("plan.json").background.shared_bins == shared


def test_a_stage_that_draws_from_a_bin_shares_no_startup():
    Path("orders.csv").write_text("product,tonnes,due\nST1,2,2026-04-07 06:00")
    options = {"plant": "foster-mills-five-stage", "begin": "2026-04-06"}
    with pytest.warns(InputNote, match="at no stage"):
        shared = hfsolve.read("orders.csv", shared_startups=True, **options)
    assert shared == hfsolve.read("orders.csv", **options)


def test_a_plant_has_outages_and_an_order_a_fixed_operation():
    plant = PLANT.replace(
        "rate = 2", 'rate = 2, down = [[2026-04-05T06:00:00, "2026-04-06 08:00"]]', 1
    )
    orders = "product,tonnes,due,fixed machine,fixed start,fixed bin\n"
    orders += "ST bags,5,2026-04-06 16:00,Bok2,2026-04-06 07:00,2"
    instance = read(orders, plant, down=["Packer,2026-04-06 09:00,2026-04-07"])
    assert instance.downtime == (Downtime("Bok1", 0, 120), Downtime("Packer", 180, 1080))
    assert [op.fixed for op in instance.jobs[0].operations] == [Fixed("Bok2", 60, "2"), None]
    with pytest.raises(InputError, match="row 2: a fixed operation needs its `fixed start` too"):
        read(orders.replace("2026-04-06 07:00", ""))


def test_the_bundled_mill_keeps_its_hash():
    released = "9e9c9cda363c5b76f1b24effd3fd45d51e8e3933d14b696339d32d2c6101f10c"
    assert hfsolve.read("foster-mills-week").hash == f"sha256:{released}"
