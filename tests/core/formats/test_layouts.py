"""The literature's text files. The optima come from brute force or by hand."""

import json
import warnings

import pytest
from known import INPUTS, true_optimum
from shops import feasible_shop
from typer.testing import CliRunner

import hfsolve
from hfsolve import InputError, InputNote, Instance
from hfsolve.cli.commands import app
from hfsolve.core.formats.reading import read_all

pytestmark = pytest.mark.filterwarnings("ignore::hfsolve.InputNote")

FORMATS, RULES = INPUTS / "formats", INPUTS / "rules"
A = [[7, 3, 9], [2, 8, 4], [6, 6, 1], [5, 2, 7]]
B = [[4, 9, 2], [8, 1, 6], [3, 5, 5], [9, 4, 3]]
PAIRS = "2 3\n0 7 1 3 2 9\n0 2 1 8 2 4\n"
WEIGHTED = {"layout": "weighted-tardiness", "job_count": 4}


@pytest.fixture
def read(tmp_path):
    def read(text, name="shop.txt", **options):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return hfsolve.read(path, **options)

    return read


def durations(instance):
    return [[op.duration for op in job.operations] for job in instance.jobs]


@pytest.mark.parametrize(
    ("file", "layout", "pick", "expected"),
    [
        ("due-row.txt", "due-row", None, A),
        ("pairs.txt", "pairs", None, A),
        ("pairs-reldue.txt", "pairs", None, A),
        ("taillard-two.txt", "taillard", 1, A),
        ("taillard-two.txt", "taillard", "2", B),
        ("orlib-two.txt", "orlib", "TOY1", A),
        ("orlib-two.txt", "orlib", 2, B),
        ("A.txt", "flow-shop", 1, A),
    ],
)
def test_a_layout_that_the_bytes_settle_is_read_without_a_note(file, layout, pick, expected):
    with warnings.catch_warnings(action="error"):
        instance = hfsolve.read(FORMATS / file, pick=pick)
    assert durations(instance) == expected
    assert instance == hfsolve.read(FORMATS / file, layout=layout, pick=pick)


@pytest.mark.parametrize(
    ("file", "options", "objective", "optimum"),
    [
        ("formats/machines-first.txt", {"layout": "machines-first"}, "makespan", 29),
        ("formats/unrelated-parallel.txt", {"layout": "unrelated-machines"}, "makespan", 5),
        ("formats/due-row.txt", {}, "total-tardiness", 15),
        ("formats/due-row-square.txt", {}, "makespan", 24),
        ("formats/due-row-square.txt", {}, "total-tardiness", 8),
        ("formats/taillard-two.txt", {"pick": 2}, "makespan", 31),
        ("formats/pairs-n-is-2m.txt", {}, "makespan", 22),
        ("formats/pairs-reldue.txt", {}, "weighted-tardiness", 27),
        ("formats/wt-two.txt", WEIGHTED | {"pick": 1}, "weighted-tardiness", 26),
        ("formats/wt-two.txt", WEIGHTED | {"pick": 2}, "weighted-tardiness", 21),
        ("formats/p-cmax.txt", {}, "makespan", 17),
        ("formats/flow.fjs", {}, "makespan", 11),
        ("rules/permutation.txt", {}, "makespan", 17),
        ("rules/permutation.txt", {"permutation": True}, "makespan", 18),
        ("rules/blocking.txt", {}, "makespan", 29),
        ("rules/blocking.txt", {"blocking": True}, "makespan", 30),
        ("rules/blocking.txt", {"no_wait": True}, "makespan", 31),
        ("rules/pairs-ssd.txt", {"permutation": True}, "makespan", 39),
        ("rules/sdst-plain.txt", {"permutation": True}, "makespan", 39),
    ],
)
def test_each_file_has_its_known_optimum(file, options, objective, optimum):
    assert true_optimum(hfsolve.read(INPUTS / file, **options), objective) == optimum


@pytest.mark.parametrize("file", ["machines-first.txt", "unrelated-parallel.txt"])
def test_a_guess_is_stated_with_its_alternatives(file):
    words = "read as .* flow-shop.*--layout machines-first.*--layout unrelated-machines"
    with pytest.warns(InputNote, match=words):
        guessed = hfsolve.read(FORMATS / file)
    with warnings.catch_warnings(action="error"):
        assert guessed == hfsolve.read(FORMATS / file, layout="flow-shop")


def test_a_square_matrix_is_guessed_only_under_a_header_of_two_lines(read):
    with pytest.warns(InputNote, match="a row for each job.*If a row is a stage"):
        assert durations(read("2\n2\n4 5\n6 7\n")) == [[4, 5], [6, 7]]
    with pytest.raises(InputError, match="ambiguous"):
        read("2 2\n4 5\n6 7\n")


def test_only_layouts_that_could_be_right_are_advised(read):
    rows = "\n40 50\n60 70\n"
    with pytest.warns(InputNote, match="due dates in line 2"):
        assert [job.due for job in read(f"2 2\n95 0{rows}").jobs] == [95, 0]
    with pytest.raises(InputError, match="job-rows") as counts:
        read(f"2 2\n3 3{rows}")
    with pytest.raises(InputError, match="due-row") as dates:
        read(f"2 2\n0 3{rows}")
    assert "due-row" not in str(counts.value)
    assert "job-rows" not in str(dates.value)


def test_all_instances_come_with_their_labels_and_bounds():
    def listed(file):
        return [(entry.instance.name, *entry[1:]) for entry in read_all(FORMATS / file)]

    assert listed("taillard-two.txt") == [
        ("taillard-two-1", "1", 27, 29),
        ("taillard-two-2", "2", 29, 31),
    ]
    assert listed("orlib-two.txt") == [("toy1", "toy1", None, None), ("toy2", "toy2", None, None)]
    assert listed("pairs.txt") == [("pairs", None, None, None)]


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("taillard-two.txt", {}, "holds 2 instances. Give --instance with a number from 1 to 2"),
        ("taillard-two.txt", {"pick": 0}, "no instance 0"),
        ("taillard-two.txt", {"pick": 3}, "no instance 3"),
        ("orlib-two.txt", {"pick": "toy11"}, "did you mean 'toy1'"),
        ("pairs.txt", {"pick": 2}, "only one"),
        ("pairs.txt", {"job_count": 5}, "has 4 jobs"),
        ("pairs.txt", {"blocking": True, "no_wait": True}, "choose one"),
        ("wt-two.txt", {}, "--layout weighted-tardiness --jobs N"),
        ("wt-two.txt", {"layout": "weighted-tardiness"}, "give --jobs N"),
        ("wt-two.txt", WEIGHTED | {"job_count": 5}, "--jobs is wrong"),
        ("wt-two.txt", WEIGHTED | {"job_count": 0}, "at least 1"),
    ],
)
def test_a_wrong_or_missing_option(file, options, words):
    with pytest.raises(InputError, match=words):
        hfsolve.read(FORMATS / file, **options)


def test_the_name_of_a_weighted_tardiness_file_gives_its_jobs(read):
    text, options = (
        (FORMATS / "wt-two.txt").read_text(),
        {"layout": "weighted-tardiness", "pick": 1},
    )
    assert durations(read(text, "wt4.txt", **options)) == [[5], [3], [8], [2]]
    with pytest.warns(InputNote, match="suggests 4"):
        read(text, "wt4.txt", job_count=2, **options)


@pytest.mark.parametrize(
    "text",
    [
        "Made-up 2x3 instance\n" + PAIRS + "\x1a",
        "2 3\n1 7 2 3 3 9\n1 2 2 8 3 4\n",
        "2 3\n2 7 0 3 1 9\n2 2 0 8 1 4\n",
        "2 3 873654221 23 20\n7 2\n3 8\n9 4\n",
        "number of jobs, number of machines :\n2 3 1 Nan Nan\nprocessing times :\n7 2\n3 8\n9 4\n",
        "2 3\n3 1 0 7 1 1 3 1 2 9\n3 1 0 2 1 1 8 1 2 4\n",
        "2 3 1\n3 1 1 7 1 2 3 1 3 9\n3 1 1 2 1 2 8 1 3 4\n",
        f"+++\ninstance x\n+++\nMade up\n{PAIRS}+++ END OF DATA +++\n",
    ],
)
def test_a_shop_has_one_hash_in_every_layout(read, text):
    assert read(text).hash == read("2 3\n7 3 9\n2 8 4\n").hash


def test_captions_in_other_words(read):
    text = (FORMATS / "taillard-two.txt").read_text()
    for count in (1, 2):
        assert durations(read(text.replace("number of jobs", "Aufträge", count), pick=2)) == B


def test_prose_is_not_taken_for_a_table(read):
    text = "Order, 2nd edition\nLeeds, 1995\n" + (FORMATS / "orlib-two.txt").read_text()
    assert durations(read(text, pick="toy2")) == B


def test_releases_and_what_is_not_used(read):
    with pytest.warns(InputNote, match="earliness"):
        jobs = read(PAIRS + "RELDUE\n5 20 2 3\n-1 -1 -1 -1\n").jobs
    assert [(job.release, job.due, job.weight) for job in jobs] == [(5, 20, 3), (0, None, 1)]
    with pytest.warns(InputNote, match="skipped stage"):
        assert durations(read(PAIRS.replace("8", "0"))) == [[7, 3, 9], [2, 4]]


def test_a_row_of_changeovers_is_the_job_before(read):
    with pytest.warns(InputNote, match="diagonal"):
        instance = read("2 2\n1 5 0 6\n1 7 0 8\nSSD\nM0\n-1 1\n2 -1\nM1\n9 3\n4 0\n")
    tables = [stage.changeover_tables[0] for stage in instance.stages]
    assert [table.times for table in tables] == [((0, 3), (4, 0)), ((0, 1), (2, 0))]
    assert hfsolve.read(RULES / "pairs-ssd.txt").hash == hfsolve.read(RULES / "sdst-plain.txt").hash


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 3\n0 7 1 3 2 9\n1 2 0 8 2 4\n", "line 3: this is a job shop"),
        ("2 3\n0 7 1 3 2 9\n0 2 1 8 0 4\n", "line 3: this is a job shop"),
        ("2\n3\n7 3 9\n2 8 4\n1 2 3\n2 1 3\n", "line 6: this is a job shop"),
        ("Nb of jobs, Nb of Machines\n1 2 84 39 9 9\nTimes\n4 5\nMachines\n2 1\n", "job shop"),
        ("2 2 1\n2 1 1 5 1 2 6\n2 1 2 5 1 1 6\n", "line 3: this is a flexible job shop"),
        ("1 2 2\n2 2 1 5 2 5 2 1 6 2 6\n", "line 2: this is a flexible job shop"),
        ("2 3\n2\n0 7 1 3 2 9\n0 2 1 8 2 4\n", "line 2: .* distributed flow shop with 2 factories"),
        ("2\n3\n4\n7 3 9\n2 8 4\n", "line 3: .* distributed flow shop with 4 factories"),
        ("2 3 4\n7 3 9\n2 8 4\n", "counts factories, this is a distributed flow shop"),
        ("4 2\n0 7 1 3\n0 2 1 8\n", "truncated.*layout pairs"),
        (PAIRS.replace("2 4", "2"), "line 3: .*need 6 numbers here, not 5"),
        (PAIRS.replace("2 4", "7 4"), "line 3: there is no machine 7"),
        (PAIRS + "Reldue\n-1 20 -1 2\n", "line 4: 2 jobs need 2 rows"),
        (PAIRS + "Reldue\n-1 20\n-1 9\n", "line 5: .* 4 numbers"),
        (PAIRS + "SSD\nM0\n0 1\n1 0\n", "truncated: the matrix M1"),
        (PAIRS + "SSD\nM0\n0 1\n1 0\nM2\n", "line 8: expected M1"),
        ("2 3\n7 3 9\n2 8 4\n0 1\n1 0\n", "truncated.*layout sdst"),
        ("2 3 873654221 23 20\n7 3 9\n2 8 4\n", "line 2: .*need 2 numbers here"),
        ("p p_cmax 3 2\n9 7 6\n", "truncated"),
        ("p p_cmax 3 2\n9 7 0\n", "3 jobs, but 2 durations"),
        ("2 3 1\n1 1 1 5\n", "truncated: it has 1 of 2 jobs"),
        ("2 3 1\n1 1 1 5\n2 1 1 5\n", "line 3: the job should have 2 operations"),
        ("2 3 1\n1 1 1 5\n1 1 4 5\n", "line 3: .*machines up to 3"),
        ("# only a comment\n", "line 1"),
    ],
)
def test_another_problem_or_a_damaged_file_is_refused_as_what_it_is(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("seed", range(8))
def test_fjsplib_reads_what_it_writes(seed, tmp_path):
    def routes(instance):
        machines = [machine for stage in instance.stages for machine in stage.machines]
        return [
            [
                {
                    machines.index(name): round(duration / instance.time_step)
                    for name, duration in instance.durations(op).items()
                }
                for op in job.operations
            ]
            for job in instance.jobs
        ]

    instance = Instance.from_dict(feasible_shop(seed))
    hfsolve.write(instance, tmp_path / "shop.txt", format="fjsplib", drop=True)
    assert routes(hfsolve.read(tmp_path / "shop.txt")) == routes(instance)


@pytest.mark.parametrize(
    ("rule", "words"),
    [("permutation", "permutation rule"), ("blocking", "blocking"), ("no_wait", "hold no-wait")],
)
def test_a_rule_is_kept_by_a_shop_file_and_never_dropped_silently(rule, words, tmp_path):
    instance = hfsolve.read(RULES / "pairs-ssd.txt", **{rule: True})
    for kind in ("csv", "text", "fjsplib"):
        with pytest.raises(InputError, match=f"{words}; changeover tables"):
            hfsolve.write(instance, tmp_path / "out", format=kind)
    hfsolve.write(instance, tmp_path / "jobs.csv", shop=tmp_path / "shop.json")
    assert hfsolve.read(tmp_path / "jobs.csv", shop=tmp_path / "shop.json").hash == instance.hash


def test_the_commands_take_the_options(tmp_path):
    def converted(file, *options):
        arguments = ["convert", str(FORMATS / file), str(tmp_path / "out.json"), *options]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        return Instance.from_dict(json.loads((tmp_path / "out.json").read_text()))

    second = converted("orlib-two.txt", "--instance", "toy2", "--permutation", "--blocking")
    assert (durations(second), second.permutation, second.blocking) == (B, True, True)
    options = "--layout", "weighted-tardiness", "--jobs", "4", "--instance", "2", "--no-wait"
    second = converted("wt-two.txt", *options)
    assert (durations(second), second.no_wait) == ([[4], [7], [1], [6]], True)
    assert durations(converted("setup-column.csv", "--add-setups")) == [[8, 6], [7, 9]]


LAYOUTS = INPUTS / "layouts"
ROWS = "7 3 9\n2 8 4\n"


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("tags.txt", {}),
        ("labelled-rows.txt", {}),
        ("bare-matrix.txt", {"layout": "flow-shop-stage-rows"}),
        ("concatenated.txt", {"pick": "first"}),
    ],
)
def test_the_files_of_one_shop(file, options):
    assert hfsolve.read(LAYOUTS / file, **options).hash == hfsolve.read(LAYOUTS / "C.txt").hash


@pytest.mark.parametrize(
    ("file", "machines", "dues", "note"),
    [
        ("lbcmax.txt", [1, 1, 1], [20, 25, 18, 30, 22, 35], "bound in line 15 is not used"),
        ("due-windows.txt", [2, 2, 2], [22, 27, 20, 32, 24, 37], "earliness is not modelled"),
        ("matrix.json", [2, 1, 2], [None] * 6, "a row for each job"),
    ],
)
def test_the_same_shop_with_more(file, machines, dues, note):
    with pytest.warns(InputNote, match=note):
        instance = hfsolve.read(LAYOUTS / file)
    assert durations(instance) == durations(hfsolve.read(LAYOUTS / "C.txt"))
    assert [len(stage.machines) for stage in instance.stages] == machines
    assert [job.due for job in instance.jobs] == dues


def test_instances_one_after_another(read):
    first, second = read_all(LAYOUTS / "concatenated.txt")
    assert (first.label, second.label) == ("first", "second")
    assert true_optimum(second.instance, "makespan") == 27
    assert durations(read(f"{PAIRS}2 3\n7 2\n3 8\n9 1\n", pick=2)) == [[7, 3, 9], [2, 8, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "Job 1 7 3 9\nJob 2 2 8 4\n",
        "Job 1: 7, 3, 9\nJob 2: 2, 8, 4\n",
        "2 3\nM0 7 2\nM1 3 8\nM2 9 4\n",
        f"Number of jobs: 2\nNumber of machines: 3\nProcessing times:\n{ROWS}",
        f"jobs: 2\nmachines: 3\n{ROWS}",
        "n = 2; // jobs\nm = 3;\np = [[7, 2],\n [3, 8],\n [9, 4]];\n",
        "n_jobs = 2; duration = [| 7, 3, 9\n | 2, 8, 4 |];\n",
        '{"name": "x", "n_machines": 3.0, "times": [[7, 3, 9], [2, 8, 4]]}',
        "2,3\n7,3,9\n2,8,4\n",
        f"processing times:\n2 3\n{ROWS}",
        f"{PAIRS}LBCmax\n21\n",
    ],
)
def test_named_values_and_the_like_give_the_same_shop(read, text):
    assert read(text).hash == read(f"2 3\n{ROWS}").hash


def test_square_matrices_among_named_values(read):
    instance = read("[JOBS=2]\n[MACHINES=2]\n[PT=1,2;3,4]\n[DD=5,6]\n[W=1,2]\n")
    assert durations(instance) == [[1, 3], [2, 4]]
    assert [(job.due, job.weight) for job in instance.jobs] == [(5, 1), (6, 2)]
    assert durations(read('{"machines": [2, 1], "p": [[1, 2], [3, 4]]}')) == [[1, 2], [3, 4]]
    assert durations(read("[[1, 2], [3, 4]]", layout="stage-rows")) == [[1, 3], [2, 4]]


def test_numbers_above_the_header_are_named(read):
    with pytest.warns(InputNote, match="line 1 is not used: 'machines: 2 1 2'"):
        read(f"machines: 2 1 2\n2 3\n{ROWS}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((LAYOUTS / "noidle.txt").read_text(), "line 8: .*the no-idle rule"),
        (
            '{"jobs": 1, "machines": [1], "processing_times": [[5]], "setup_times": [[[2]]]}',
            "'setup_times': .*only once its job has arrived",
        ),
        (f"{PAIRS}Buffers\n1 1\n", "line 4: the section 'Buffers' is unknown"),
        (f"2 3\n{ROWS}Due dates\n9 9\n", "line 4: the section 'Due dates' is unknown"),
        (f"{PAIRS}LBCmax: 21\n5 5\n", "line 5: LBCmax.* is one number"),
        ("HFSDDW\n1 3 2\n0 7 1 3\n", "3 machines can't be shared equally among 2 stages"),
        ("2 3\n1 7 3 9\n2 2 8 4\n", "one number more than the 3 stages"),
        (ROWS, "give --layout flow-shop or --layout flow-shop-stage-rows"),
        (f"jobs: 2\nfactories: 2\ntimes:\n{ROWS}", "line 2, 'factories': this is none of"),
        (f"jobs: 2\nblocking: yes\ntimes:\n{ROWS}", "line 2, 'blocking': this is none of"),
        ("M1: 7 2\nM3: 3 8\n", "line 2, 'M3': the rows must be numbered in order"),
        ("M1: 7 2\nM2: 3\n", "line 2, 'M2': it has 1 numbers"),
        ("M1: 7 2\nM2: 3 8\ndue: 9\n", "2 jobs need as many numbers"),
        ("[JOBS=3]\n[PT=1,2;3,4]\n", "durations for 2 jobs.*speaks of 3 jobs"),
        ("[JOBS=2]\n[PT=1,2;3,4", "truncated"),
        ("n=2\nm=2\np=[[1,2],[3,4]]", "give --layout job-rows or --layout stage-rows"),
        ('{"stages": 2, "machines": 2, "times": [[1, 2]]}', "for each of the 2 stages"),
        ('{"jobs": 1, "times": []}', "no durations"),
    ],
)
def test_the_rest_is_refused_with_its_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
