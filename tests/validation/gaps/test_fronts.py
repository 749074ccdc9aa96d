"""Three jobs on two machines. The six orders, by hand, as (makespan, total tardiness):

ABC (18, 1), ACB (20, 10), BAC (18, 2), BCA (14, 8), CAB (17, 13), CBA (16, 15).
"""

import json
import sys
from fractions import Fraction

import pytest
from typer.testing import CliRunner

import hfsolve
from hfsolve import InputError, Instance, Job, Operation, Permutation, Stage
from hfsolve.answers import Question
from hfsolve.cli.commands import app
from hfsolve.several import answers_in_output
from hfsolve.validation.gaps.fronts.indicators import indicators

TIMES = {"A": (5, 1, 6), "B": (2, 4, 10), "C": (6, 5, 18)}
SHOP = Instance(
    [Stage("cut", ["M1"]), Stage("weld", ["M2"])],
    [Job(n, [Operation("cut", p), Operation("weld", q)], due=d) for n, (p, q, d) in TIMES.items()],
    name="line",
    permutation=True,
)
BOTH = "makespan,total-tardiness"


def certified(*orders, **options):
    return hfsolve.certify(SHOP, list(map(list, orders)), BOTH, front=True, workers=1, **options)


def test_the_figures():
    """Up to (19, 9) the front dominates 5 + 7, and these 5 + 6. (18, 2) is 1 of 7 too high."""
    certificate = certified("BCA", "BAC", "CBA")
    assert (certificate.verdict, certificate.share_found) == ("suboptimal", 0.5)
    assert certificate.values == [[14, 8], [18, 2], [16, 15]]
    assert certificate.reference_point == [19, 9]
    assert certificate.hypervolume_ratio == pytest.approx(11 / 12)
    assert certificate.igd_plus == pytest.approx(1 / 14)


def test_the_verdicts():
    whole = certified("ABC", "BCA", "ABC")
    assert (whole.verdict, whole.hypervolume_ratio, whole.igd_plus) == ("optimal", 1, 0)
    assert certified("ABC", "BCA", time_limit=0).verdict == "undecided"
    broken = certified("ABC", "BCA", "BC")
    assert (broken.verdict, broken.ok, broken.values[2]) == ("invalid", False, None)
    assert certified("BC").front is None and certified("ACB").hypervolume_ratio == 0
    assert hfsolve.certify(SHOP, whole.front, BOTH).verdict == "optimal"
    with pytest.raises(InputError, match="cross-check is an option for one schedule"):
        certified("ABC", cross_check=True)


def test_values_that_are_equal_only_as_floats_are_not_found():
    step = Fraction(1, 10**6)
    assert indicators({(1, 10**14 + step)}, {(1, 10**14)}, [1, step]).share_found == 0


@pytest.mark.parametrize(
    "text",
    [
        "B C A\nA B C\n",
        "Front:\nsolution 1: [2, 3, 1] makespan 14\nsolution 2: [1, 2, 3] makespan 18\ndone",
        '[["B", "C", "A"], ["A", "B", "C"]]',
        '{"schedules": [{"order": [1, 2, 0]}, {"order": [0, 1, 2]}]}',
        '{"order": [2, 3, 1]}\n{"order": [1, 2, 3]}',
        "start: C B A\nBEGIN SCHEDULE\nM1: B C A\nM2: B C A\nEND SCHEDULE\n"
        "BEGIN SCHEDULE\nA B C\nEND SCHEDULE",
    ],
)
def test_several_schedules_in_a_text(text):
    answers = answers_in_output(text, Question(SHOP))
    assert [hfsolve.check(SHOP, one.schedule).values["makespan"] for one in answers] == [14, 18]


@pytest.mark.parametrize(
    "text",
    ["M1: B C A\nM2: A B C", "initial: C B A\nbest: B C A", "nothing", "BEGIN SCHEDULE\nA B C"],
)
def test_a_text_that_is_in_doubt_is_refused(text):
    with pytest.raises(InputError, match="BEGIN SCHEDULE"):
        answers_in_output(text, Question(SHOP))


@pytest.mark.slow
def test_the_commands(tmp_path):
    hfsolve.write(SHOP, shop := tmp_path / "line.json")

    def run(*words):
        done = CliRunner().invoke(app, [*map(str, words), "--objective", BOTH, "--workers", "1"])
        assert done.exit_code == 0, done.output
        return done.stdout

    printed = json.loads(run("front", shop, "--json", "-o", saved := tmp_path / "front.json"))
    assert [point["value"] for point in printed["points"]] == [[14, 8], [18, 1]]
    assert printed["complete"] and printed == json.loads(saved.read_text())
    assert "Other points may lie only here" in run("front", shop, "--time-limit", 0)
    assert run("certify", shop, saved).startswith("optimal: 2 schedules")
    (folder := tmp_path / "answers").mkdir()
    (folder / "line.txt").write_text("B C A\nB A C\n")
    assert "0.9167, up to (19, 9)" in run("certify", shop, folder / "line.txt", "--front")
    assert "50.0%" in run("audit", folder, shop, "--front", "-o", rows := tmp_path / "rows.csv")
    assert "19, 9" in rows.read_text()


@pytest.mark.slow
def test_an_audit_of_a_function_and_of_programs():
    heuristics = {
        "function": lambda _: [Permutation(["B", "C", "A"]), ["A", "B", "C"]],
        "program": [sys.executable, "-c", "print('B C A'); print('B A C')"],
        "invalid": lambda _: [["B", "C", "A"], ["A", "A", "C"]],
        "silent": [sys.executable, "-c", "pass"],
    }
    report = hfsolve.audit(heuristics, [SHOP], BOTH, front=True, workers=1)
    assert [row.status for row in report.rows] == ["optimal", "suboptimal", "invalid", "unreadable"]
    assert [line[:4] for line in report.table] == [
        ("function", True, 1, 1),
        ("program", True, 1, 0.5),
    ]
    assert len(report.failures) == 2 and json.dumps(report.to_dict())
