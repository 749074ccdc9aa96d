"""Tables with a column for each stage, or for each job."""

import openpyxl
import pytest
from known import INPUTS, true_optimum

import hfsolve
from hfsolve import InputError, InputNote

pytestmark = pytest.mark.filterwarnings("ignore::hfsolve.InputNote")

WIDE = "job,cut,sew,pack\nA,7,3,9\nB,2,8,4\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="jobs.csv", **options):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return hfsolve.read(path, **options)

    return read


def durations(instance):
    return [[op.duration for op in job.operations] for job in instance.jobs]


@pytest.mark.parametrize(
    ("file", "objective", "optimum"),
    [("wide.csv", "total-tardiness", 15), ("wide.xlsx", "makespan", 29)],
)
def test_a_wide_file_has_its_known_optimum(file, objective, optimum):
    with pytest.warns(InputNote, match="a row for each job, and the stages .*1, .*2, .*3"):
        assert true_optimum(hfsolve.read(INPUTS / "formats" / file), objective) == optimum


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace(",", ";").replace("7", "7,0"),
        f"Week 12, by stage\n\n{WIDE}Total,9,11,13\n",
        "job,customer,cut,sew,pack,total\nA,Acme,7,3,9,19\nB,,2,8,4,14\n",
        ",job,cut,sew,pack\n0,A,7,3,9\n1,B,2,8,4\n",
        "cut,sew,pack,job\n7,3,9,1\n2,8,4,2\n",
        "id,M1,M2,M3\n1,7,3,9\n2,2,8,4\n",
        "job,1,2,3\n1,7,3,9\n2,2,8,4\n",
        ",M1,M2,M3\nA,7,3,9\nB,2,8,4\n",
        "M1,M2,M3\n7,3,9\n2,8,4\n",
        "stage,A,B\ncut,7,2\nsew,3,8\npack,9,4\n",
        ",Job 1,Job 2\ncut,7,2\nsew,3,8\npack,9,4\n",
        "job,J1,J2\nM1,7,2\nM2,3,8\nM3,9,4\n",
        "J1,J2\n7,2\n3,8\n9,4\n",
    ],
)
@pytest.mark.parametrize("name", ["jobs.csv", "jobs.txt"])
def test_either_way_round(read, text, name):
    assert durations(read(text, name)) == [[7, 3, 9], [2, 8, 4]]


def test_details_and_skipped_stages(read):
    instance = read(",A,B,C\ncut,7,,0\nsew,-,8,1\ndue date,20,15,\nweight,2,1,1\n")
    assert [stage.name for stage in instance.stages] == ["cut", "sew"]
    assert [(job.operations[0].stage, job.due, job.weight) for job in instance.jobs] == [
        ("cut", 20, 2),
        ("sew", 15, 1),
        ("sew", None, 1),
    ]


def test_the_layout_settles_a_table_that_does_not_say(read):
    text = WIDE.removeprefix("job")
    with pytest.raises(InputError, match="--layout job-rows or --layout stage-rows"):
        read(text)
    assert durations(read(text, layout="job-rows")) == [[7, 3, 9], [2, 8, 4]]
    assert durations(read(text, layout="stage-rows")) == [[7, 2], [3, 8], [9, 4]]


def test_a_shop_file_gives_the_machines(read, tmp_path):
    (shop := tmp_path / "shop.toml").write_text('stages = [{name = "cut", machines = ["X", "Y"]}]')
    assert true_optimum(read("job,cut\nA,7\nB,2\n", shop=shop), "makespan") == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("8", "soon"), "row 3, column 'sew': expected a number"),
        ("stage,A,B\ncut,7,2\nsew,3,-8\n", "row 3, column 'B': must be positive"),
        (WIDE.replace(",4", ""), "row 3: the header has 4 cells, and this row 3"),
        ("cut,sew,due\n7,3,20\n2,8,15\n", "'cut': its numbers could be names or durations"),
        (WIDE.replace("B", "A"), "row 3.*'A' appears twice"),
        (WIDE.replace("sew", "cut"), "'cut' appears twice"),
        (WIDE.replace("2,8,4", ",,"), "row 3.*no duration"),
        (WIDE.replace("pack", "dua date"), "did you mean 'due'"),
        (WIDE.replace("pack", "setup"), "a row for each operation"),
        ("job,M1,M2,priority\nA,7,3,1\n", "'priority' is not named like the stages"),
        ("job,M1 (h),M2 (min)\nA,7,3\n", "differ in unit"),
        ("order,product,tonnes,due\nA,ST,1,5\n", "need --plant"),
        ("7,3,9\n2,8,4\n", "no row is a header"),
        ("A,7,3,9\nB,2,8,4\n", "no row is a header"),
    ],
)
def test_what_is_wrong_gets_its_cell_and_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


TABLES, SHOP = INPUTS / "tables", {"shop": INPUTS / "tables" / "by-machine-shop.json"}
C = [[6, 2, 8], [3, 9, 4], [7, 5, 2], [2, 4, 7], [5, 6, 3], [8, 1, 6]]
U = [[[4, 6], [5, 3]], [[7, 2], [4, 8]], [[3, 5], [6, 2]], [[6, 6], [3, 7]]]
FOUR = "J1,4,6,5,3\nJ2,7,2,4,8\nJ3,3,5,6,2\nJ4,6,6,3,7\n"
THREE = "J1,6,2,8\nJ2,3,9,4\nJ3,7,5,2\n"


def by_machine(instance):
    return [[list(instance.durations(op).values()) for op in j.operations] for j in instance.jobs]


def counts(instance):
    return [len(stage.machines) for stage in instance.stages]


@pytest.mark.parametrize(
    ("file", "options", "machines"),
    [
        ("routes-and-times.xlsx", {"sheet": "Minutes"}, [1, 1, 1]),
        ("machines-row.csv", {}, [2, 1, 2]),
        ("job-machine-time.csv", {}, [1, 1, 1]),
        ("bare-matrix.csv", {"layout": "job-rows"}, [1, 1, 1]),
        ("bare-matrix.csv", {"layout": "flow-shop"}, [1, 1, 1]),
    ],
)
def test_the_files_of_one_shop(file, options, machines):
    instance = hfsolve.read(TABLES / file, **options)
    assert (durations(instance), counts(instance)) == (C, machines)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("by-machine-two-headers.csv", {}),
        ("by-machine.csv", SHOP),
        ("job-machine-time-hybrid.csv", SHOP),
    ],
)
def test_the_files_of_a_shop_with_unlike_machines(file, options):
    instance = hfsolve.read(TABLES / file, **options)
    assert (by_machine(instance), true_optimum(instance, "makespan")) == (U, 11)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("routes-and-times.xlsx", "'Routes' and 'Minutes' all fit; give --sheet"),
        ("extra-column.csv", "'storageNeed' is not named like the stages"),
        ("extra-column-es.csv", "'fecha_entrega' is not named like the stages"),
        ("bare-matrix.csv", "give --layout flow-shop or"),
    ],
)
def test_the_files_that_are_asked_about(file, words):
    with pytest.raises(InputError, match=words):
        hfsolve.read(TABLES / file)


@pytest.mark.parametrize(
    "text",
    [
        f",Stage 1,,Stage 2,\nJob,1,2,1,2\n{FOUR}",
        f",Etapa 1,,Etapa 2,\nTrabajo,M1,M2,M3,M4\n{FOUR}",
        f"Stage,cut,cut,sew,sew\nMachine,A,B,A,B\n{FOUR}",
        f"stage,S1,S1,S2,S2\nmachine,M1,M2,M3,M4\njob,,,,\n{FOUR}",
        f"job,M1,M2,M3,M4\nstage,S1,S1,S2,S2\n{FOUR}",
        f"job,M1,M2,M3,M4\n{FOUR}stage,1,1,2,2\n",
        "Job,Stage 1,,Stage 2,,Due\n,M1,M2,M3,M4,\n" + FOUR.replace("\n", ",9\n"),
        "stage,machine,J1,J2,J3,J4\ncut,A,4,7,3,6\n,B,6,2,5,6\nsew,C,5,4,6,3\n,D,3,8,2,7\n",
    ],
)
def test_a_column_for_each_machine(read, text):
    assert by_machine(read(text)) == U


@pytest.mark.parametrize(
    "text",
    [
        f"job,S1,S2,S3\n{THREE}Total,16,16,14\nNo. of machines,2,1,2\n",
        f"machines,2,1,2\njob,S1,S2,S3\n{THREE}",
        f"job,cut,sew,pack\nmachines,Saw1 Saw2,Juki,P1|P2\n{THREE}",
        "stage,machines,A,B,C\ncut,2,6,3,7\nsew,1,2,9,5\npack,2,8,4,2\n",
        "3,3,\n2,1,2\n6,2,8\n3,9,4\n7,5,2\n",
    ],
)
def test_the_machines_of_each_stage(read, text):
    instance = read(text, layout="job-rows" if text[0] == "3" else None)
    assert (durations(instance), counts(instance)) == (C[:3], [2, 1, 2])


@pytest.mark.parametrize(
    "stages",
    [
        "p1,p2,p3",
        "1,2,3",
        "A,B,C",
        "工序1,工序2,工序3",
        "Maschine A,Maschine B,Maschine C",
        "1 cut,2 sew,3 pack",
        "cut_time,sew_time,pack_time",
        "Zeit Säge,Zeit Fräse,Zeit Lack",
        "cut (min),sew (min),pack (min)",
    ],
)
@pytest.mark.parametrize("place", range(4))
def test_a_column_that_breaks_the_pattern_is_never_a_stage(read, stages, place):
    assert durations(read(f"job,{stages}\n{THREE}")) == C[:3]
    rows = [line.split(",") for line in f"job,{stages}\n{THREE}".splitlines()]
    for row, extra in zip(rows, ["Gewinn", "4", "9", "6"], strict=True):
        row.insert(place + 1, extra)
    for table, layout in ((rows, "job-rows"), (zip(*rows, strict=True), "stage-rows")):
        with pytest.raises(InputError, match="'Gewinn' is not named like the stages"):
            read("\n".join(map(",".join, table)), layout=layout)


@pytest.mark.parametrize(
    "header",
    [
        "job,rough turning,fine turning,milling",
        "job,Saw,CNC 1,Paint",
        "job,Op10,Op20,Op30",
        "job,M1,Machine 2,M3",
        "Jobs \\ Machines,1,2,3",
        ",Processing time,,\nJob,1,2,3",
        ",Stage 1,Stage 2,Stage 3\nJob,Cut,Sew,Pack",
        "jobs,3\nmachines,3\njob,M1,M2,M3",
        "job,cut,sew,pack\n,min,min,min",
        "Report,Week 12,2026\njob,cut,sew,pack",
    ],
)
def test_headers_that_leave_no_doubt(read, header):
    assert durations(read(f"{header}\n{THREE}")) == C[:3]


@pytest.mark.parametrize(
    "text",
    [
        "Job M1 M2 M3\n" + THREE.replace(",", "  "),
        "   M1 M2 M3\n" + THREE.replace(",", " "),
        "|job|M1|M2|M3|\n|---|---|---|---|\n|A|6|2|8|\n|B|3|9|4|\n|C|7|5|2|\n",
        THREE,
    ],
)
def test_spaces_markdown_and_rows_with_no_header(read, text):
    assert durations(read(text, "jobs.txt")) == C[:3]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("stage,1,2\nstage,1,2\n", {}, "no rows under the header"),
        (f"job,p,r,d\n{THREE}", {}, "'r' is the usual symbol"),
        (f"job,M1.1,M1.2,M2.1\n{THREE}", {}, "look like the machines of several stages"),
        (f"job,M11,M12,M21\n{THREE}", {}, "look like the machines of several stages"),
        (f"job,M1,M10,M2\n{THREE}", {}, "order of the alphabet"),
        ("job,cut,sew,Gesamt\nA,6,2,8\nB,3,9,12\nC,7,5,12\n", {}, "'Gesamt' holds the sum"),
        ("job,M1,M2\nA,6,5 min\n", {}, "'M2': expected a number"),
        (f"job,S1,S2,S3\n{THREE}Maschinen,2,1,2\n", {}, "'Maschinen'.*could count machines"),
        (f"job,S1,S2,S3\n{THREE}Mittel,5.33,5.33,4.67\n", {}, "'Mittel' sums up"),
        (f"job,S1,S2,S3\n{THREE}setup,11,12,13\n", {}, "'setup' is a heading"),
        (f"job,S1,S2,S3\n{THREE}machines,2,,2\n", {}, "row 5, column 'S2': expected a number of"),
        (f"machines,2,1,3\n{THREE}", {}, "may be machine counts"),
        (f",Times,,Setups,\nJob,M1,M2,M1,M2\n{FOUR}", {}, "'Times' and 'Setups' may be stages"),
        (f",Factory 1,,Factory 2,\nJob,M1,M2,M1,M2\n{FOUR}", {}, "may be stages"),
        (f",,Stage 1,,Stage 2\nJob,M1,M2,M3,M4\n{FOUR}", {}, "no stage stands over .*'M1'"),
        (f",S1,,S2,\nJob,M1,M2,M3,profit\n{FOUR}", {}, "'profit' is not named like the machines"),
        (f"job,S1,S2,S3\n{THREE}", SHOP, "unknown stage 'S3'"),
        ("job,S1,S2\nA,1,2\nmachines,2,3\n", SHOP, "gives S2 2 machines, and this cell 3"),
        ("0,1,2\n6,2,8\n", {"layout": "job-rows"}, "first row may be a header"),
        ("1,6,2\n2,3,9\n3,7,5\n", {"layout": "job-rows"}, "first column may number the rows"),
        ("2,1,2\n60,20,80\n", {"layout": "job-rows"}, "may hold machine counts"),
        ("6,2,8\n3,NaN,4\n", {"layout": "job-rows"}, "row 2: expected a number, found 'NaN'"),
        ("job,machine,time\nA,M1,5\nA,M2,3\nB,M2,2\nB,M1,4\n", {}, "this is a job shop"),
        ("job,etapa,machine,time\nA,1,X,5\nA,1,Y,3\nA,2,Z,4\n", {}, "If 'etapa' gives the stages"),
        ("job,machine,time\nA,M1 M2,5\n", {}, "may be several machines"),
        ("job,machine,time\nA,M1 M3,5\n", SHOP, "at S1: unknown machine 'M3'"),
    ],
)
def test_what_could_be_another_shop_is_asked_about(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (f"job,S1,S2,cost\n{THREE}", SHOP, "not used: 'cost'"),
        (f"job,S1,S2,weight (kg)\n{THREE}", {}, r"not used: 'weight \(kg\)'"),
        ("No,job,cut,sew\n1,A,6,2\n2,B,3,9\n", {}, "not used: 'No'"),
        ("Week 12\njob,cut,sew\nA,6,2\n", {}, "not used: row 1, 'Week 12'"),
        ("job,S1,S2\nJ1,6,2\nJ2,3,9\nRUSH,7,8\n", {}, "'RUSH' is read as a job"),
        ("job,machine,time\nA,X,6\nA,Y,2\n", {}, "each machine as a stage: X, Y.*--shop"),
    ],
)
def test_what_is_left_out_or_assumed_is_named(read, text, options, words):
    with pytest.warns(InputNote, match=words):
        instance = read(text, **options)
    assert (durations(instance)[0], instance.jobs[0].weight) == ([6, 2], 1)


@pytest.mark.parametrize(
    "rows", [[["job", "cut"], ["A", 5]], [["job", "stage", "time"], ["A", "cut", 5]]]
)
def test_the_rest_of_a_workbook_is_named(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in (["Week 12"], *rows):
        book.active.append(row)
    book.active["F3"] = 9
    book.create_sheet("Empty")
    book.create_sheet("Setups").append([1, 2])
    book["Setups"].sheet_state = "hidden"
    book.save(tmp_path / "jobs.xlsx")
    words = "not used: the sheet 'Setups'; row 1, 'Week 12'; column 6, which has no heading"
    with pytest.warns(InputNote, match=words):
        assert durations(hfsolve.read(tmp_path / "jobs.xlsx")) == [[5]]
