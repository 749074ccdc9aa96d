"""Outputs as heuristics in several languages print them, made up for shop C.

Its best order, 1 4 2 5 6 3, takes 38, and the order 3 6 5 2 1 4 takes 54.
"""

import json
import random

import pytest
from known import INPUTS
from typer.testing import CliRunner

import hfsolve
from hfsolve import InputError, Instance, Job, Operation, Stage
from hfsolve.answers import Question, answer_in_output
from hfsolve.cli.commands import app
from hfsolve.core.forms.claims import notes_on

FOLDER = INPUTS / "answers"
C = hfsolve.read(FOLDER / "C.txt")
FIRST, BEST = "Initial order: [3, 6, 5, 2, 1, 4]\n", "Best order: [1, 4, 2, 5, 6, 3]\n"
STATIONS = (FOLDER / "out-stations.txt").read_text()
PROSE = (FOLDER / "out-initial-then-prose.txt").read_text().partition("\n")[2]
TIMES = {
    1: [(0, 6), (6, 8), (8, 16)],
    4: [(6, 8), (8, 12), (16, 23)],
    2: [(8, 11), (12, 21), (23, 27)],
    5: [(11, 16), (21, 27), (27, 30)],
    6: [(16, 24), (27, 28), (30, 36)],
    3: [(24, 31), (31, 36), (36, 38)],
}
ROWS = [(j, k, *times) for j, route in TIMES.items() for k, times in enumerate(route, 1)]


def worth(text, instance=C):
    verdict = hfsolve.check(instance, answer_in_output(text, Question(instance)).schedule)
    assert verdict.ok, verdict.violations
    return verdict.values["makespan"]


def each(pattern, rows, between="\n"):
    return between.join(pattern.format(*row) for row in rows) + "\n"


def by_machine(pattern):
    rows = ([row for row in ROWS if row[1] == k] for k in (1, 2, 3))
    return "".join(f"M{k}: {each(pattern, own, ' ')}" for k, own in enumerate(rows, 1))


@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("out-initial-then-R.txt", 38),
        ("out-stations.txt", 44),
        ("out-summary-table.txt", 38),
        ("out-matlab.txt", 38),
        ("out-job-id.json", 38),
    ],
)
def test_a_file_and_a_programs_output_are_read_alike(file, value):
    schedule = hfsolve.read_schedule(FOLDER / file, instance=C)
    assert hfsolve.check(C, schedule).values["makespan"] == value
    assert worth((FOLDER / file).read_text()) == value


def test_a_refusal_shows_both_places_and_names_the_marks():
    words = r"lines 3-20 \('Job 1 on machine 1.* line 1 \('Initial.*BEGIN SCHEDULE and END SCHEDULE"
    with pytest.raises(InputError, match=words):
        hfsolve.read_schedule(FOLDER / "out-initial-then-prose.txt", instance=C)


READABLE = {
    "numpy": "array([0, 3, 1, 4,\n       5, 2], dtype=int64)",
    "savetxt": "\n".join(f"{job:.18e}" for job in TIMES),
    "torch": "best tensor([0, 3, 1, 4, 5, 2], device='cuda:0')",
    "pair": "([0, 3, 1, 4, 5, 2], 38)",
    "dataclass": "Solution(order=(0, 3, 1, 4, 5, 2), cost=38.0, iterations=5)",
    "dict": "result: {'pi': [0, 3, 1, 4, 5, 2], 'cmax': 38}",
    "json key": '{"tour": [1, 4, 2, 5, 6, 3], "seconds": 2}',
    "json rivals": '{"initial_order": [3, 6, 5, 2, 1, 4], "best_order": [1, 4, 2, 5, 6, 3]}',
    "logging": "2026-03-01 10:00:01,120 INFO [main] best=[1, 4, 2, 5, 6, 3] cmax=38",
    "pandas": "   job  stage  start  end\n"
    + each("{}  {} {} {} {}", [(i, *row) for i, row in enumerate(ROWS)]),
    "c++ spaces": "Best sequence : 0 3 1 4 5 2 \nCmax : 38\nTime : 0.002 s",
    "c++ braces": "best = {0, 3, 1, 4, 5, 2}",
    "c++ arrows": "1 => 4 => 2 => 5 => 6 => 3",
    "c++ chain": "Job 1 -> Job 4 -> Job 2 -> Job 5 -> Job 6 -> Job 3 -> END",
    "c++ record": "ta001;38;1;4;2;5;6;3;0.25",
    "c++ count first": "6\n1 4 2 5 6 3\n38",
    "c++ wrapped": "Sequence: 1 4 2 5\n          6 3\nMakespan: 38",
    "java objects": "[" + each("Job{{id={}}}", [[j] for j in TIMES], ", ").strip() + "]",
    "java list": "Best solution: [J1, J4, J2, J5, J6, J3] (fitness 38.0)",
    "r vector": '[1] "Best order:"\n[1] 1 4 2 5 6 3\n[1] 38',
    "r strings": '[1] "J1" "J4" "J2" "J5"\n[5] "J6" "J3"',
    "r one left": "$order\n[1] 1 4 2 5 6\n[6] 3\n\n$makespan\n[1] 38",
    "r dput": "c(1L, 4L, 2L, 5L, 6L, 3L)",
    "julia vector": "6-element Vector{Int64}:\n 1\n 4\n 2\n 5\n 6\n 3",
    "julia any": "best = Any[1, 4, 2, 5, 6, 3]",
    "matlab row": "best =\n\n     1     4     2     5     6     3\n\n\ncmax =\n\n    38\n",
    "octave": "best =\n\n Columns 1 through 5:\n\n   1   4   2   5   6\n\n Column 6:\n\n   3\n",
    "spanish": "Mejor secuencia: " + each("Trabajo {}", [[j] for j in TIMES], ", "),
    "chinese": "最优序列\uff1a1\uff0c4\uff0c2\uff0c5\uff0c6\uff0c3",
    "idle times": BEST + "Machine 1: 0\nMachine 2: 3\nMachine 3: 2",
    "history": BEST + "history: [54, 50, 44, 41, 40, 38, 38]",
    "its own prose": BEST + PROSE,
    "its own chart": BEST + by_machine("J{0}[{2}-{3}]"),
    "its own ends": BEST
    + each("Job {} completes at {}", [(j, TIMES[j][2][1]) for j in range(1, 7)]),
    "its own matrix": BEST + each("{} {} {}", [[t[1] for t in route] for route in TIMES.values()]),
    "its own summary": BEST
    + "Job Start End\n"
    + each("{} {} {}", [(j, route[0][0], route[2][1]) for j, route in TIMES.items()]),
    "marked": f"BEGIN SCHEDULE\n1 4 2 5 6 3\nEND SCHEDULE\n{FIRST}Queued: 0 3 0 4 5 5",
    "marked in r": '[1] "BEGIN SCHEDULE"\n[1] 1 4 2 5 6 3\n[1] "END SCHEDULE"\n[1] 3 6 5 2 1 4',
    "marked in a line": f"BEGIN SCHEDULE 1 4 2 5 6 3 END SCHEDULE\n{FIRST}",
}


@pytest.mark.parametrize(
    "log", ["", f"6 jobs, 3 machines\n{FIRST}makespan 54\nsearching\n"], ids=len
)
@pytest.mark.parametrize("name", READABLE)
def test_the_answer_is_found(name, log):
    assert worth(log + READABLE[name]) == 38


ORDERS = "1 4 2 5 6 3", "4 1 2 5 6 3", "4 1 5 2 6 3"
COUNTED = list(enumerate(ORDERS, 1))


@pytest.mark.parametrize(
    "text",
    [
        *(STATIONS.replace("Station", word) for word in ("Etapa", "Máquina", "Maschine", "阶段")),
        each("第{}阶段\uff1a{}", COUNTED),
        each("Etapa {}: {}\nfin 31", COUNTED),
        each("Stage {}: {}\nbusy for 31", COUNTED),
        each("Poste {} -> {}", COUNTED),
        STATIONS.replace("Station 1", "STATION 1"),
        each("Machine {}:\n{}", COUNTED),
        each("Sequence on workstation {}:\n  {}\n", COUNTED),
        each("[[{}]]\n[1] {}\n", COUNTED),
        each("$M{}\n[1] {}\n", COUNTED),
        f"best = [{'; '.join(ORDERS)}]",
        "{" + each("{{{1}}}", COUNTED, ", ").strip() + "}",
        "BEGIN SCHEDULE\n" + each("{1}", COUNTED) + "END SCHEDULE",
        "BEGIN SCHEDULE\n     [,1] [,2] [,3] [,4]\n[1,] 1 4 2 5\n[2,] 4 1 2 5\n[3,] 4 1 5 2\n"
        "     [,5] [,6]\n[1,] 6 3\n[2,] 6 3\n[3,] 6 3\nEND SCHEDULE",
    ],
)
def test_a_list_for_each_stage_under_any_label(text):
    assert worth(text) == worth(FIRST + text) == 44


@pytest.mark.parametrize(
    "text",
    [
        "Maschine 1: 1 3\nMaschine 2: 2\nMaschine 3: 2 1 3",
        "Etapa 1, máquina 1: [1, 3]\nEtapa 1, máquina 2: [2]\nEtapa 2, máquina 1: [2, 1, 3]",
        "Stage 1:\n  Machine 1: 1 3\n  Machine 2: 2\nStage 2:\n  Machine 1: 2 1 3",
    ],
)
def test_a_list_for_each_machine_under_any_label(text):
    """The last machine runs J2 from 1 to 5, J1 until 7, and J3 from 8 to 9."""
    times = {"J1": (5, 2), "J2": (1, 4), "J3": (3, 1)}
    jobs = [Job(name, list(map(Operation, "ab", own))) for name, own in times.items()]
    assert worth(text, Instance([Stage("a", ["A", "B"]), Stage("b", ["C"])], jobs)) == 9


def drawn(bar):
    """A row for each machine, with a letter for each unit of time."""
    rows = [f"M{k} |" for k in (1, 2, 3)]
    for job, k, start, end in ROWS:
        rows[k - 1] = rows[k - 1].ljust(4 + 3 * start) + bar(job, 3 * (end - start))
    return "\n".join(rows)


CHARTS = {
    "digits": drawn(lambda job, width: str(job) * width),
    "letters": drawn(lambda job, width: "ABCDEF"[job - 1] * width),
    "boxes": drawn(lambda job, width: f"[{job:=^{width - 2}}]"),
    "shades": drawn(lambda job, width: "#░▒▓█*"[job - 1] * width),
}


@pytest.mark.parametrize("name", CHARTS)
def test_an_order_is_not_judged_before_a_chart_of_another(name):
    with pytest.raises(InputError, match="looks like a schedule"):
        worth(FIRST + CHARTS[name])
    assert name == "shades" or worth(BEST + CHARTS[name]) == 38


def test_banners_are_no_chart():
    assert worth(BEST + "=========\n=== done ===\n*** 1000 moves ***\n=========") == 38


BY_OTHER_NAMES = "Cut: 4 1 5 2 6 3\nWeld: 4 1 2 5 6 3\nPaint: 1 4 2 5 6 3\n"


def test_marks_or_a_claim_say_whether_other_names_are_stages():
    stages = "Cut: {}\nWeld: {}\nPaint: {}\n".format(*ORDERS)
    assert worth(f"BEGIN SCHEDULE\n{stages}END SCHEDULE") == 44
    assert worth(BY_OTHER_NAMES + "makespan 38") == 38
    assert worth("Cut: {0}\nWeld: {0}\nPaint: {0}".format(ORDERS[0])) == 38


def test_machines_by_other_names_are_not_taken_for_a_log():
    times = {"J1": (5, 2), "J2": (1, 4), "J3": (3, 1)}
    jobs = [Job(name, list(map(Operation, "ab", own))) for name, own in times.items()]
    shop = Instance([Stage("a", ["A", "B"]), Stage("b", ["C"])], jobs)
    with pytest.raises(InputError, match="could be a list for each machine"):
        worth("Left saw: 3 1\nRight saw: 2\nOven: 2 1 3", shop)


UNREADABLE = {
    "prose": PROSE,
    "chart": by_machine("J{0}[{2}-{3}]"),
    "chart of numbers": by_machine("{0}({2}-{3})"),
    "tuples": str(ROWS),
    "tuples by machine": str([(k, j, start) for j, k, start, _ in ROWS]),
    "bare rows": each("{} {} {} {}", ROWS),
    "german table": "Auftrag Stufe Beginn Ende\n" + each("{} {} {} {}", ROWS),
    "java operations": each("Op[job={}, machine={}, start={}, end={}]", ROWS, ", "),
    "java jobs": each("Job(id={}, due={})", [(j, 20 + j) for j in TIMES], ", "),
    "start times": each("{} {} {}", [[t[0] for t in TIMES[j]] for j in range(1, 7)]),
    "start times in json": "result: "
    + json.dumps({"S": [[t[0] for t in TIMES[j]] for j in range(1, 7)]}),
    "a line for each job": each("J{}: {} {} {}", [(j, *TIMES[j]) for j in range(1, 7)]),
    "positions": each("position {}: job {}", enumerate(TIMES, 1)),
    "random keys": "0.12 0.55 0.91 0.31 0.61 0.77",
    "operations' names": "O11 O41 O21 O51 O61 O31",
    "abridged": "best: [1 4 2 ... 6 3]",
    "julia abridged": "6-element Vector{Int64}:\n 1\n 4\n ⋮\n 6\n 3",
    "dummy jobs": "tour: 0 1 4 2 5 6 3 0",
    "counter in the list": "iteration 3 1 4 2 5 6 3",
    "pieces": "first half: 1 4 2 5\nsecond half: 6 3",
    "operations": "chromosome: " + " ".join(str(row[0]) for row in ROWS),
    "log or stages": each(
        "Iteration {}: {}", [(1, "3 6 5 2 1 4"), (2, "1 2 3 4 5 6"), (3, ORDERS[0])]
    ),
    "runs": each("Run {}: [{}] in 2 s", COUNTED),
    "best then worst": BEST + "Worst order: [3, 6, 5, 2, 1, 4]",
    "best then current": BEST + '{"current": [3, 6, 5, 2, 1, 4]}',
    "keys": '{"order": [3, 6, 5, 2, 1, 4], "improved": [1, 4, 2, 5, 6, 3]}',
    "statistics": BEST + "Queued: 0 3 0 4 5 5",
    "claim for another": FIRST + BEST + "makespan 54",
    "stages by other names": BY_OTHER_NAMES,
    "cut short": "BEGIN SCHEDULE\n1 4 2 5 6 3",
}


@pytest.mark.parametrize("log", ["", FIRST], ids=len)
@pytest.mark.parametrize("name", UNREADABLE)
def test_what_is_in_doubt_is_neither_judged_nor_called_invalid(name, log):
    with pytest.raises(InputError, match="BEGIN SCHEDULE"):
        answer_in_output(log + UNREADABLE[name], Question(C))


@pytest.mark.parametrize(
    "text",
    ["1 4 2 5 6 6", "Best: 1 4 2 5 6\nmakespan 36", f"{FIRST}BEGIN SCHEDULE\n1 4 2\nEND SCHEDULE"],
)
def test_a_fault_that_is_beyond_doubt_is_still_invalid(text):
    assert not hfsolve.check(C, answer_in_output(text, Question(C)).schedule)


@pytest.mark.parametrize("seed", range(8))
def test_no_mixture_of_outputs_gives_another_value(seed):
    rng = random.Random(seed)
    forms = [*READABLE.values(), *(UNREADABLE[name] for name in list(UNREADABLE)[:21])]
    noise = ["", "\n", "done in 3 s\n", "seed 4\n", "5\n", "gap: 2 %\n", "restarts 2, kicks 5\n"]
    for form in rng.sample(forms, 10):
        text = "{}{}{}{}\n{}".format(
            rng.choice(["", FIRST]), *rng.sample(noise, 2), form, rng.choice(noise)
        )
        try:
            value = worth(text)
        except InputError:
            continue
        assert value == 38, text


@pytest.mark.parametrize(
    ("text", "claimed"),
    [
        (BEST + "Makespan: 38.0", None),
        (BEST + "Cmax = 37", "makespan 37"),
        ("makespan =\n\n 40\n" + BEST, "makespan 40"),
        (f"{FIRST}makespan 54\n{BEST}", None),
        (BEST + "makespan 38, best known makespan 36, seed value 3", None),
        (BEST + "total flow time: 170", None),  # 16 + 23 + 27 + 30 + 36 + 38
        (BEST + "makespan 38, total_flow_time=171", "total-flow 171"),
        ('{"order": [1, 4, 2, 5, 6, 3], "cost": 35}', "the value 35"),
        ("[[1, 4, 2, 5, 6, 3], 35]", "the value 35"),
    ],
)
def test_a_claimed_value_is_compared(text, claimed):
    answer = answer_in_output(text, Question(C))
    notes = notes_on(answer.claims, hfsolve.check(C, answer.schedule).values, "makespan")
    assert [note.partition(",")[0] for note in notes] == [f"The answer claims {claimed}"] * bool(
        claimed
    )


def test_certify_notes_a_false_claim():
    files = [str(INPUTS / "audit" / name) for name in ("s8.json", "claim.txt")]
    done = CliRunner().invoke(app, ["certify", *files, "--objective=makespan", "--time-limit=0"])
    assert "claims makespan 40, and its makespan is 85" in done.stdout
    assert "claims the value 35" in hfsolve.certify(C, ([*TIMES], 35), time_limit=0).notes[-1]


def test_check_and_audit_say_which_lines_they_judged(tmp_path):
    (log := tmp_path / "C.txt").write_text((FOLDER / "out-matlab.txt").read_text() + "cmax = 37")
    with pytest.warns(hfsolve.InputNote) as notes:
        CliRunner().invoke(app, ["check", str(FOLDER / "C.txt"), str(log)])
    assert "read from lines 5-9" in str(notes[0].message) and "37" in str(notes[1].message)
    (row,) = hfsolve.audit(tmp_path, FOLDER / "C.txt", time_limit=0).rows
    assert (row.value, row.lines, "claims makespan 37" in row.message) == (38, "lines 5-9", True)
