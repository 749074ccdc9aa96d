"""Tables as people save them, and conversion."""

import warnings
from pathlib import Path

import openpyxl
import pytest
from known import INPUTS, true_optimum
from shops import feasible_shop
from typer.testing import CliRunner

import hfsolve
from hfsolve import InputError, InputNote, Instance, Job, Operation, Stage
from hfsolve.cli.commands import app

CLEAN = """job,stage,duration,machines,due,size
Mélange,steam,2.5,Bok3,30,4
Mélange,dry,12,WP1 WP2,,
J2,steam,1250,Bok1|Bok3,-10,
J2,dry,8,WP1,-10,
J2,dry,9,WP2,,
"""
EXPECTED = Instance(
    [Stage("steam", ["Bok3", "Bok1"]), Stage("dry", ["WP1", "WP2"])],
    [
        Job(
            "Mélange",
            [Operation("steam", 2.5, machines=["Bok3"]), Operation("dry", 12)],
            due=30,
            size=4,
        ),
        Job("J2", [Operation("steam", 1250), Operation("dry", {"WP1": 8, "WP2": 9})], due=-10),
    ],
    name="jobs",
)
GERMAN = CLEAN.replace(",", ";").replace("2.5", "2,5")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, name="jobs.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return hfsolve.read(name, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é", "e\u0301", 1),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n,,,,,\n"),
        CLEAN.replace("1250", '"1,250"').replace("-10", "−10"),
        GERMAN,
        GERMAN.replace("1250", "1.250"),
        GERMAN.replace("1250", "1\u00a0250"),
        f"sep=;\r\n{GERMAN}",
        f"[draft] Week 12, by stage\n\n{CLEAN}",
        CLEAN.replace(
            "job,stage,duration,machines,due", " JOB ID,Step,Processing time (h),Machine,Due date"
        ),
        CLEAN.replace("J2,steam", CLEAN.split("\n")[0] + "\nJ2,steam"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is read as the 2 machines", "ignore:not used. row 1")
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content) == EXPECTED


def test_a_table_is_known_by_its_content():
    assert read(CLEAN, "jobs.txt") == EXPECTED


@pytest.mark.filterwarnings("ignore:not used")
def test_a_workbook_with_notes_a_title_and_merged_cells():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Jobs")
    sheet.append(["Week 12"])
    for line in CLEAN.splitlines():
        sheet.append(
            [float(cell) if cell.lstrip("-")[:1].isdigit() else cell for cell in line.split(",")]
        )
    sheet.merge_cells("A5:A7")
    book.save("jobs.xlsx")
    assert hfsolve.read("jobs.xlsx") == EXPECTED
    book.copy_worksheet(sheet)["C3"] = "=1+1"
    book.save("jobs.xlsx")
    with pytest.raises(InputError, match="give --sheet"):
        hfsolve.read("jobs.xlsx")
    with pytest.raises(InputError, match=r"row 3.*a formula with no saved value"):
        hfsolve.read("jobs.xlsx", sheet="Jobs Copy")
    with pytest.raises(InputError, match="not a whole"):
        read(Path("jobs.xlsx").read_bytes()[:500], "cut.xlsx")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            'job,stage,duration\nA,s,"1,234"',
            "row 2, column 'duration'.*could be 1234 or 1.234; give --decimal",
        ),
        ("job;stage;duration\nA;s;1.234", "could be 1.234 or 1234"),
        ("job;stage;duration\nA;s;1.5\nB;s;2,5", "both decimal points and decimal commas"),
        ("job,stage,duration\nA,s,1,5", "row 2: it has more cells"),
        ("job,stage,duration,due\nA,s,1,5\nB,s,1", "row 3: it has 3 of the header's 4"),
        ("job,stage,duration\nA,s,soon", "expected a number, found 'soon'"),
        ("job,stage,duration\nA,s,0", "must be positive"),
        ("job,stage,duration\nA,s,1\n,t,1", "row 3, column 'job': the cell is empty"),
        ("job,stage,duration,due\nA,s,1,03/04/2026", "dates are for orders"),
        ("job,stage,duration,dua date\nA,s,1,2", "did you mean 'due'"),
        ("job,stage,duration,time\nA,s,1,2", "both give the duration"),
        ("job,stage,duration (h),due (min)\nA,s,1,2", "differ in unit"),
        ("job,stage,due\nA,s,1", "no column 'duration'"),
        ("job,stage,duration\n", "no rows"),
        ("job,stage,duration,due\nA,s,1,5\nA,t,1,6", "row 3.*6 differs from the 5 in row 2"),
        ("job,stage,duration\nA,s,1\nA,s,2", "row 2 already has this job"),
        ("job,stage,duration\nA,s,1\nA,t,1\nB,t,1\nB,s,1", r"contradict.*t before s \(B, row 5\)"),
        (
            "job,stage,duration\nA,s,1\nA,u,1\nB,t,1\nB,u,1",
            "open.*'s' comes before 't'; give --shop",
        ),
        ("job,stage,duration,machines\nA,s,1,Dryer 1", "one machine or several"),
        ("job,stage,duration,machines\nA,s,1,3", "a name or a count"),
        ("job,stage,duration,machines\nA,s,1,M\nA,t,1,M", "row 3.*names of their own"),
        ("product,tonnes,due\nST,1,2026-04-06", "need --plant"),
        ("job,stage,duration\nЯщик,s,1".encode("cp1251"), "line 2.*--encoding"),
        ("job,stage,duration\nŁódź,s,1".encode("cp1250"), "line 2.*--encoding"),
    ],
)
def test_what_is_wrong_or_in_doubt_gets_its_row_and_cause(rows, words):
    with pytest.raises(InputError, match=words):
        read(rows)


def test_options_settle_the_doubt():
    def duration(**options):
        return read('job,stage,duration\nA,s,"1,234"', **options).jobs[0].operations[0].duration

    assert (duration(decimal="point"), duration(decimal="comma")) == (1234, 1.234)
    assert (
        read("job,stage,duration\nЯщик,s,1".encode("cp1251"), encoding="cp1251").jobs[0].name
        == "Ящик"
    )


def test_a_column_that_is_not_used_gets_a_note():
    with pytest.warns(InputNote, match="'Customer'"):
        read("job,stage,duration,Customer\nA,s,1,Acme")


def test_jobs_that_differ_only_in_case_get_a_note():
    with pytest.warns(InputNote, match="two jobs"):
        read("job,stage,duration\nA,s,1\na,s,1")


def test_a_shop_file_gives_the_order_the_machines_and_the_bins():
    stages = (
        'stages = [{name = "s", machines = ["Mill 1", "Mill 2"]}, {name = "t", machines = ["T"]}]'
    )
    Path("shop.toml").write_text(
        f'flow = "continuous"\nbins = [{{name = "b"}}]\n{stages}', "utf-16"
    )
    instance = read("job,stage,duration,machine\nA,t,1,\nA,s,2,Mill 2", shop="shop.toml")
    assert instance.jobs[0].operations == (
        Operation("s", 2, machines=("Mill 2",)),
        Operation("t", 1),
    )
    assert (instance.flow, instance.bins[0].name) == ("continuous", "b")
    with pytest.raises(InputError, match=r"row 2.*did you mean 'Mill 2'"):
        read("job,stage,duration,machine\nA,s,2,mill2", shop="shop.toml")


def meaning(instance):
    jobs = [
        (
            job.name,
            job.release,
            job.due,
            job.weight,
            op.stage,
            instance.durations(op),
            op.setup,
            op.family,
            op.size or job.size,
        )
        for job in instance.jobs
        for op in job.operations
    ]
    return instance.stages, instance.flow, instance.bins, instance.time_step, jobs


@pytest.mark.parametrize("seed", range(45))
@pytest.mark.filterwarnings("ignore:.*changes nothing")
def test_any_instance_survives_a_table_and_its_shop_file(seed):
    instance, name = (
        Instance.from_dict(feasible_shop(seed)),
        f"jobs.{['csv', 'tsv', 'xlsx'][seed % 3]}",
    )
    hfsolve.write(instance, name, shop="shop.json")
    assert meaning(hfsolve.read(name, shop="shop.json")) == meaning(instance)


NAMES = [
    "=SUM(A1)",
    "+1",
    "-x",
    "@a",
    "'=q",
    "'tis",
    "<b>",
    "$x$",
    'a "b", c; d',
    "007",
    "1e3",
    "Żółć",
    "12",
]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_names_stay_text_and_survive_a_round_trip(suffix):
    jobs = [Job(name, [Operation(k, 1, family=name) for k in NAMES]) for name in NAMES]
    instance = Instance([Stage(name, [name]) for name in NAMES], jobs, name="jobs")
    result = hfsolve.solve(instance, time_limit=0)
    hfsolve.write(instance, f"jobs.{suffix}")
    hfsolve.write(result, f"plan.{suffix}")
    assert hfsolve.read(f"jobs.{suffix}") == instance
    assert hfsolve.read_schedule(f"plan.{suffix}") == result.operations
    if suffix == "xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook("plan.xlsx").active["A"]} == {"s"}
    else:
        assert not [x for x in Path(f"plan.{suffix}").read_text().splitlines() if x[0] in "=+-@"]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("csv", "continuous flow; bins"),
        ("text", "due dates.*processing sets"),
        ("fjsplib", "due dates"),
    ],
)
def test_no_feature_is_dropped_silently(kind, words):
    with pytest.raises(InputError, match=words):
        hfsolve.write(hfsolve.read("small-mill"), "out", format=kind)
    assert not Path("out").exists()
    with pytest.warns(InputNote) as notes:
        hfsolve.write(hfsolve.read("small-mill"), "out", format=kind, drop=True)
    assert str(notes[0].message).startswith("dropped: continuous flow")


def test_a_machine_that_no_job_uses_is_a_feature_too():
    idle = Instance([Stage("s", ["A", "B"])], [Job("J", [Operation("s", 1, machines=["A"])])])
    with pytest.raises(InputError, match="machines that no job uses"):
        hfsolve.write(idle, "jobs.csv")


@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
def test_text_and_fjsplib():
    jobs = [Job("x", [Operation("a", 1.5), Operation("b", 2)]), Job("y", [Operation("b", 3)])]
    instance = Instance([Stage("a", ["A1", "A2"]), Stage("b", ["B"])], jobs)
    hfsolve.write(instance, "shop.txt", format="text")
    assert Path("shop.txt").read_text() == "# layout: job-rows\n2 2\n2 1\n1.5 2\n0 3\n"
    assert hfsolve.read("shop.txt").jobs[1].operations == (Operation("S2", 3),)
    hfsolve.write(instance, "shop.fjs", format="fjsplib")
    assert Path("shop.fjs").read_text() == "2 3 1.33\n2 2 1 15 2 15 1 3 20\n1 1 3 30\n"


def test_the_commands_take_tables():
    def run(*arguments):
        with warnings.catch_warnings(action="ignore"):
            done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0
        return done.stdout

    run("convert", "small-mill", "jobs.xlsx", "--write-shop", "shop.json")
    run("solve", "jobs.xlsx", "--shop", "shop.json", "-o", "best.csv")
    run("convert", "best.csv", "-o", "best.json")
    for schedule in ("best.csv", "best.json"):
        assert "valid, optimal" in run("certify", "small-mill", schedule)
    run("convert", "jobs.xlsx", "back.json", "--shop", "shop.json")
    assert meaning(hfsolve.read("back.json")) == meaning(hfsolve.read("small-mill"))
    with pytest.raises(InputError, match="would overwrite"):
        run("convert", "back.json", "back.json")


def test_a_heading_may_end_in_id():
    assert true_optimum(hfsolve.read(INPUTS / "formats" / "stage-id.csv"), "makespan") == 29
    with pytest.warns(InputNote, match="not used: 'stage_id'"):
        assert read("job,stage_id,stage,duration\nA,1,cut,5").stages[0].name == "cut"


def test_a_setup_that_changes_nothing_gets_a_note_and_can_be_added():
    file = INPUTS / "formats" / "setup-column.csv"
    with pytest.warns(InputNote, match="'setup time' changes nothing.*--add-setups"):
        assert true_optimum(hfsolve.read(file), "makespan") == 16
    with warnings.catch_warnings(action="error"):
        assert true_optimum(hfsolve.read(file, add_setups=True), "makespan") == 22
    added = read("job,stage,duration,setup\nA,s,0.1,0.2", add_setups=True)
    assert added.jobs[0].operations[0].duration == 0.3


def test_a_name_that_is_split_under_a_singular_heading_gets_a_note():
    file = INPUTS / "faults" / "machine-space.csv"
    with pytest.warns(InputNote, match=r"row 2.*'Big' and 'Dryer'.*'Big Dryer\|'"):
        assert true_optimum(hfsolve.read(file), "makespan") == 5
    Path("shop.toml").write_text('stages = [{name = "dry", machines = ["Big Dryer"]}]')
    with warnings.catch_warnings(action="error"):
        assert true_optimum(hfsolve.read(file, shop="shop.toml"), "makespan") == 10
        read("job,stage,duration,machines\nA,dry,5,Big Small")


def test_a_no_break_space_is_a_space():
    file, plant = INPUTS / "faults" / "nbsp.csv", {"plant": "foster-mills", "begin": "2026-04-06"}
    clean = file.read_text(encoding="utf-8").replace("\u00a0", " ")
    assert hfsolve.read(file, **plant).hash == read(clean, **plant).hash
    mixed = read("job,stage,duration\nA\u00a01,s,1\nA 1,t,1")
    assert [job.name for job in mixed.jobs] == ["A\u00a01"]


def test_a_far_cell_counts_only_if_it_holds_something():
    instance = hfsolve.read(INPUTS / "faults" / "range.xlsx")
    assert [op.duration for job in instance.jobs for op in job.operations] == [13.5, 12, 6, 1200]
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    with pytest.raises(InputError, match="a value in XFD1048576"):
        hfsolve.read("far.xlsx")


def test_a_job_shop_is_named():
    with pytest.raises(InputError, match="this is a job shop"):
        read("job,operation,machine,time\nA,1,M1,5\nA,2,M2,5\nB,1,M2,5\nB,2,M1,5")
