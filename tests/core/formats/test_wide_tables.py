"""Tables with a column for each stage, or for each job."""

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
