"""Several heuristics side by side, and the table for a paper."""

import csv
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from html.parser import HTMLParser

import pytest
from known import INPUTS, johnson
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import hfsolve
from hfsolve import Audit, AuditRow, Family, InputError
from hfsolve.cli.commands import app
from hfsolve.validation.gaps.audit import paired
from hfsolve.validation.gaps.audit.attempts import Attempt
from hfsolve.validation.gaps.audit.input_formats import instance_text
from hfsolve.validation.gaps.audit.judging import judged_rows
from hfsolve.validation.gaps.audit.profiles import profile
from hfsolve.validation.gaps.audit.programs import Program

A = hfsolve.read(INPUTS / "schedules/A.txt")


def row(heuristic, instance, jobs, value, lower, upper, known=None, seed=None):
    status = "crashed" if value is None else "optimal" if value == lower else "suboptimal"
    return AuditRow(
        instance=instance,
        heuristic=heuristic,
        jobs=jobs,
        stages=2,
        seed=seed,
        status=status,
        value=value,
        lower_bound=lower,
        upper_bound=upper,
        proven=value and lower == upper,
        known_upper=known,
        seconds=jobs / 10,
    )


def report(first="f", objective="makespan"):
    rows = [
        row(first, "a", 5, 100, 100, 100, seed=1),
        row(first, "a", 5, 110, 100, 100, seed=2),
        row(first, "b", 20, 250, 200, 240, known=250, seed=1),
        row(first, "b", 20, 250, 200, 240, known=250, seed=2),
        row("g", "a", 5, 120, 100, 100, seed=1),
        row("g", "a", 5, 120, 100, 100, seed=2),
        row("g", "b", 20, 240, 200, 240, known=250, seed=1),
        row("g", "b", 20, None, 200, 240, known=250, seed=2),
    ]
    return Audit("both", objective, rows)


def test_the_table_keeps_proven_gaps_apart_and_groups_by_size():
    assert [line[:11] for line in report().table] == [
        ("5x2", "f", 1, 0, 1, 0.05, 0, None, 0, None, 0.5),
        ("5x2", "g", 1, 0, 1, 0.2, 0, None, 0, None, 0),
        ("20x2", "f", 1, 0, 0, None, 1, 0.25, 1, 0, 0),
        ("20x2", "g", 1, 1, 0, None, 1, 0.2, 1, -0.04, 0),
        ("all", "f", 2, 0, 1, 0.05, 1, 0.25, 1, 0, 0.25),
        ("all", "g", 2, 1, 1, 0.2, 1, 0.2, 1, -0.04, 0),
    ]
    assert report().table[4].seconds == 1.25
    assert report().paired_tests == [("f", "g", 1, 0, 0, 1, 1)]


def test_the_deviation_from_the_best_is_over_all_instances():
    """The best values are 100, the published 200, and 200 again, as 100 is below the bound."""
    rows = [
        row("f", "a", 5, 100, 100, 100, known=105),
        row("f", "b", 5, 220, 150, 210, known=200),
        row("f", "c", 5, 240, 150, 200, known=100),
    ]
    (line,) = Audit("f", "makespan", rows).table
    assert (line.to_best, line.spread) == pytest.approx((0.1, 0.1))


@pytest.mark.parametrize(
    ("kind", "objective", "unseen"),
    [
        ("flow-shop", "late-jobs", "due dates"),
        ("flow-shop", "makespan", None),
        ("json", "late-jobs", None),
    ],
)
def test_a_note_says_what_the_input_did_not_hold(kind, objective, unseen):
    program = Program([sys.executable, "-S", "-c", "print(1, 2, 3)"], 60, None, kind)
    best = hfsolve.solve(johnson(), objective, "enumerate")
    rows = judged_rows("j", johnson(), best, [lambda: program.attempt("j", johnson(), objective)])
    notes = [note for note in Audit("f", objective, rows).notes if "did not hold" in note]
    assert [note.rpartition(": ")[2] for note in notes] == [f"{unseen}."] * bool(unseen)


def crowded_report():
    """Every column, many sizes, and names that LaTeX would stumble on."""
    names = [
        "IG-\u03b1β(Δ=2) τ≤ς",
        "Łódź_é ñąç 调度",
        "python ../my_runs/" + "x" * 60 + " {seed} & #1",
    ]
    rows = [
        replace(
            row(name, f"{n}-{k}", n, value, 1000, 1000 + 40 * k, known=1030),
            verified=False,
            overtaking=True,
            decoding="first-come",
            unseen="release dates",
        )
        for n in range(100, 2100, 100)
        for k in range(3)
        for name, value in zip(names, (1100 + n // 7, 9000 + k, 1200 if k else None), strict=True)
    ]
    return Audit("all", "makespan", rows)


@pytest.mark.slow
@pytest.mark.parametrize("main", ["table.tex", "paper.tex"])
def test_the_latex_compiles_alone_or_in_a_paper_and_fits_the_page(main, installed, tmp_path):
    crowded_report().write_table(tmp_path / "table.tex")
    paper = r"\documentclass{article}\begin{document}\input{table}\typeout{goes on}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = [installed("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", main]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout
    assert ("goes on" in done.stdout) == (main == "paper.tex")


def test_a_caption_is_for_the_papers_reader(tmp_path):
    crowded_report().write_table(tmp_path / "table.tex")
    lines = (tmp_path / "table.tex").read_text().splitlines()
    assert all(line.startswith("%") for line in lines if "-permutation" in line)
    caption = next(line for line in lines if line.startswith(r"\caption"))
    assert "a different order on each machine" in caption and "did not hold" in caption
    assert r"IG-\ensuremath{\alpha}\ensuremath{\beta}" in "".join(lines)


def test_due_dates_give_differences():
    first = report(objective="total-tardiness").table[0]
    assert (first.to_optimum, first.relative) == (5, False)


def test_a_profile_counts_failures_against_the_heuristic():
    assert profile([2, 0, 2], runs=4) == [(0, 0.25), (2, 0.75)]


def test_signed_ranks_by_hand():
    """Of the 16 ways to sign the ranks 1.5, 1.5, 3 and 4, three have a sum of at most 1.5."""
    assert paired.signed_rank_p([-1, 1, 2, 5, 0]) == 2 * 3 / 16
    assert paired.signed_rank_p([1, 2, 3, 4, 5, 6]) == 2 / 64
    assert paired.signed_rank_p([0, 0]) == paired.signed_rank_p([]) == 1
    assert paired.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.slow
@pytest.mark.parametrize(("count", "sizes", "method"), [(30, 10**9, "exact"), (400, 9, "approx")])
def test_signed_ranks_agree_with_scipy(count, sizes, method):
    rng = random.Random(count)
    differences = [rng.randint(-sizes * 3 // 4, sizes) for _ in range(count)]
    expected = pytest.importorskip("scipy.stats").wilcoxon(differences, method=method).pvalue
    assert paired.signed_rank_p(list(map(Fraction, differences))) == pytest.approx(expected)


class Cells(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.texts = []
        self.feed(page)

    def handle_data(self, data):
        self.texts.append(data)


def test_a_name_stays_text_in_every_format(tmp_path):
    name = r"=<b>a|*b*_[c](d) &amp; $\x{1}%"
    for suffix in ("csv", "md", "tex", "html"):
        report(name).write_table(tmp_path / f"table.{suffix}")
    saved = {path.suffix: path.read_text(encoding="utf-8") for path in tmp_path.glob("table.*")}
    assert next(csv.DictReader(saved[".csv"].splitlines()))["heuristic"] == f"'{name}"
    assert name in Cells(MarkdownIt().enable("table").render(saved[".md"])).texts
    assert name in Cells(saved[".html"]).texts
    assert saved[".html"].count("data:image/svg") == 2
    escaped = r"=\textless{}b\textgreater{}a\textbar{}{*}b{*}\_{[}c{]}(d) \&amp; "
    escaped += r"\$\textbackslash{}x\{1\}\%"
    assert f"H1 is {escaped}." in saved[".tex"].replace(r"\allowbreak{}", "")
    with pytest.raises(InputError, match=r"ends in one of \.csv"):
        report().write_table(tmp_path / "table.doc")


def test_one_heuristics_schedule_proves_the_optimum_for_all():
    best = hfsolve.solve(johnson(), "makespan")
    weak = hfsolve.Result.from_dict(best.to_dict() | {"value": 18, "status": "feasible"})
    orders = [hfsolve.Sequences(dict.fromkeys("AB", order)) for order in ([*"xyz"], [*"yzx"])]
    rows = judged_rows("j", johnson(), weak, [lambda o=o: Attempt(o) for o in orders])
    assert [(row.status, row.proven) for row in rows] == [("suboptimal", True), ("optimal", True)]


@pytest.mark.parametrize(
    ("kind", "numbers"),
    [
        ("flow-shop", "3 2|5 1|2 4|6 5"),
        ("stage-rows", "3 2|1 1|5 2 6|1 4 5"),
        ("pairs", "3 2|0 5 1 1|0 2 1 4|0 6 1 5"),
    ],
)
def test_the_instance_as_text(kind, numbers):
    assert instance_text(johnson(), kind).splitlines() == numbers.split("|")


@pytest.mark.slow
def test_seeds_reach_functions_and_programs():
    def shuffled(instance):
        return random.sample(range(4), 4)

    def told(instance, seed):
        return [4, 2, 1, 3] if seed == 2 else [1, 2, 3, 4]

    program = [sys.executable, "-c", "print('4 2 1 3' if {seed} == 2 else '1 2 3 4')"]
    heuristics = {"shuffled": shuffled, "told": told, "program": program}
    found = hfsolve.audit(heuristics, [A], repeats=2, workers=1).by_heuristic
    values = {name: [row.value for row in own.rows] for name, own in found.items()}
    orders = [random.Random(seed).sample(range(4), 4) for seed in (1, 2)]
    drawn = [hfsolve.check(A, order).values["makespan"] for order in orders]
    assert values == {"shuffled": drawn, "told": [33, 29], "program": [33, 29]}
    assert "allows overtaking" in found["told"].notes[1]


@pytest.mark.slow
def test_a_rule_applies_to_a_family():
    family = Family(jobs=3, stages=2)
    (only,) = hfsolve.audit(lambda _: [1, 2, 3], family, count=1, permutation=True).rows
    assert only.instance_hash == hfsolve.generate(family, 0).with_rules(permutation=True).hash
    assert (only.decoding, only.overtaking) == ("same-order", False)


@pytest.mark.slow
def test_known_values_are_read_and_never_believed(tmp_path):
    hfsolve.write(A, tmp_path / "a.json")
    (tmp_path / "known.csv").write_text(
        "instance,objective,lower,upper\na,total-flow,,1\na,makespan,,22\n"
    )
    found = hfsolve.audit(lambda _: [1, 2, 3, 4], tmp_path)
    assert (found.table[0].to_known, found.table[0].to_optimum) == (0.5, 4 / 29)
    assert "the known value 22 is below our bound of 29" in found.notes[-1]
    for text, words in (("notes", "is not used"), ("instance,upper\nb,9", "name none of the")):
        (tmp_path / "known.csv").write_text(text)
        with pytest.warns(hfsolve.InputNote, match=words):
            assert hfsolve.audit(lambda _: [1, 2, 3, 4], tmp_path).table[0].to_known is None


PRINTS_A_PERMUTATION = """
import sys
jobs = int(open(sys.argv[1]).read().split()[0])
print("read", jobs, "jobs")
print("order:", *range(jobs))
"""


@pytest.mark.slow
def test_from_taillards_file_to_the_table_in_one_command(tmp_path, monkeypatch):
    """In their own order, the jobs of the two instances take 33 and 31, against 29 and 31."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PRINTS_A_PERMUTATION)
    mine = f'mine="{sys.executable}" mine.py {{instance:flow-shop}}'
    file = str(INPUTS / "formats/taillard-two.txt")
    done = CliRunner().invoke(app, ["audit", mine, file, "--permutation", "--table", "t.md"])
    assert (done.exit_code, "overtaking" in done.stdout) == (0, False)
    table = (tmp_path / "t.md").read_text()  # The deviations are 4/29 and 0.
    assert "| 4x3 | mine | 2 | 6.90 | 9.75 | 50.0 |" in table
    assert "| 4x3 | mine | 2 | 6.90 | 2 | 6.90 |" in table
    done = CliRunner().invoke(app, ["solve", file, "--instance", "2"])
    assert "The file states lower bound 29 and upper bound 31" in done.stdout
