"""Gantt charts and pages."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import inf

import pytest
from known import johnson, stage, two_jobs
from matplotlib.colors import to_hex
from shops import feasible_shop, ruled_shop, seeds, waiting_shop
from typer.testing import CliRunner

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Sequences, Stage, Transport
from hfsolve import ScheduledOperation as Row
from hfsolve.cli.commands import app
from hfsolve.core.objectives import parse_criteria
from hfsolve.core.translation import build_shop, operations_of
from hfsolve.heuristics.construction import NoRouteError, first_plans
from hfsolve.plotting.scene import scene_of

SMALL_BINS = two_jobs("continuous", [Bin("s", capacity=6, count=2)])
Y_FIRST = Sequences({"A": ["y", "x"], "B": ["y", "x"]}, {"s": [["y"], ["x"]]})


def test_a_scene_worked_by_hand():
    scene = scene_of(SMALL_BINS, Y_FIRST)
    assert [(bar.job, bar.start, bar.late, bar.critical) for bar in scene.bars] == [
        ("x", 4, True, False),
        ("x", 6, True, True),
        ("y", 0, False, True),
        ("y", 0, False, True),
    ]
    # y fills in 3 and drains in 6. x fills from 4 to 8, and drains from 6.
    assert [level[1:3] for (level,) in scene.levels.values()] == [
        ([0, 3, 6], [0, 6, 0]),
        ([4, 6, 8], [0, 6, 0]),
    ]


def test_violations_are_marked_where_they_happen():
    operations = hfsolve.heuristics.DisjunctiveGraph(SMALL_BINS, Y_FIRST).schedule()
    early = [replace(operations[0], start=2, end=6), *operations[1:]]
    marks = [(v.rule, v.time, row) for v, row in scene_of(SMALL_BINS, early).marks]
    assert marks == [("machine-overlap", 2, "A"), ("bin-capacity", 6, ("s", 2))]


@pytest.mark.parametrize("seed", range(6))
def test_any_schedule_can_be_drawn_even_a_broken_one(seed):
    instance = Instance.from_dict(feasible_shop(seed))
    valid = hfsolve.solve(instance, time_limit=0).operations
    broken = [
        replace(valid[0], machine="none", bin="none"),
        replace(valid[1], start=-3),
        *valid[3:],
    ]
    top, bottom = hfsolve.gantt(instance, valid, [] if seed == 0 else broken).axes
    assert "max-lateness" in top.get_title("left")
    assert "not valid" in bottom.get_title("left")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_saves_each_format(tmp_path, suffix, magic):
    CliRunner().invoke(app, ["gantt", "small-mill", "-o", str(tmp_path / f"chart.{suffix}")])
    assert (tmp_path / f"chart.{suffix}").read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("name", "objective"), [("a.json", "total-flow"), ("a.xlsx", "total-flow"), ("a.csv", None)]
)
def test_the_command_takes_the_objective_from_the_file(tmp_path, monkeypatch, name, objective):
    calls, instance = [], hfsolve.read("small-mill")
    result = hfsolve.solve(instance, "total-flow", time_limit=0)
    hfsolve.write(result, tmp_path / name, instance=instance)
    monkeypatch.setattr(hfsolve, "gantt", lambda *_, **options: calls.append(options["objective"]))
    CliRunner().invoke(app, ["gantt", "small-mill", str(tmp_path / name)], catch_exceptions=False)
    assert calls == [objective]


def test_names_are_never_markup(tmp_path):
    name = r"$\frac$<b>"  # As mathematics it would fail to draw.
    instance = Instance([Stage(name, [name])], [Job(name, [Operation(name, 1)])], name=name)
    result = hfsolve.solve(instance)
    late = [replace(result.operations[0], start=1, end=2)]
    for schedule in (late, late * 2):
        hfsolve.write_report(
            instance, schedule, hfsolve.certify(instance, schedule), tmp_path / "page"
        )
        page = (tmp_path / "page").read_text()
        assert ("<b>" in page, "&lt;b&gt;" in page) == (False, True)
    assert ("<b>" in result._repr_html_(), "<img" in result._repr_html_()) == (False, True)


@pytest.mark.slow
def test_the_report_has_the_verdict_the_charts_and_the_reason(tmp_path):
    (tmp_path / "order.json").write_text('{"machines": {"M1a": ["J2", "J1"]}}')
    arguments = [
        "certify",
        "jps-and-nj-fail",
        str(tmp_path / "order.json"),
        "--report",
        str(tmp_path / "p.html"),
    ]
    CliRunner().invoke(app, arguments)
    page = (tmp_path / "p.html").read_text()
    for words in (
        "is suboptimal",
        "<td>gap</td><td>9</td>",
        "the schedule, the best found",
        "below 0: even with",
    ):
        assert words in page
    assert [source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:"]


def test_blocked_time_and_changeovers_are_shown():
    plain = two_jobs()
    stages = [replace(plain.stages[0], changeover=1), plain.stages[1]]
    instance = Instance(stages, plain.jobs, blocking=True)
    # y runs 0–3 and 3–9. After a changeover x runs 4–8, and must stay until B is free at 9.
    schedule = Sequences({"A": ["y", "x"], "B": ["y", "x"]})
    first = scene_of(instance, schedule).bars[0]
    assert (first.job, first.changeover, first.end, first.leaves) == ("x", (3, 4), 8, 9)
    legend = {text.get_text() for text in hfsolve.gantt(instance, schedule).legends[0].get_texts()}
    assert {"blocked", "changeover"} <= legend


@pytest.mark.parametrize("seed", range(22))
def test_a_schedule_under_any_rule_has_a_critical_path(seed):
    instance = Instance.from_dict(ruled_shop(seed))
    scene = scene_of(instance, hfsolve.solve(instance, method="cpsat", time_limit=0))
    assert any(bar.critical for bar in scene.bars)


@pytest.mark.parametrize(
    ("objective", "title", "path"),
    [
        ("makespan", "makespan 7", {"x", "y"}),
        ("max-lateness,total-flow", "max-lateness 1, total-flow 9", {"x"}),
        ("total-completion", "total-completion 9", set()),
    ],
)
def test_the_title_and_the_critical_path_are_those_of_the_objective(objective, title, path):
    jobs = [Job("x", [Operation("mix", 2)], due=1), Job("y", [Operation("mix", 5)], due=9)]
    instance = Instance([Stage("mix", ["M"])], jobs)
    result = hfsolve.solve(instance, objective, "enumerate")
    assert {bar.job for bar in scene_of(instance, result, objective).bars if bar.critical} == path
    top, bottom = hfsolve.gantt(instance, ["x", "y"], result.to_dict(), titles=("a", "b")).axes
    assert (top.get_title("left"), bottom.get_title("left")) == (f"a: {title}", f"b: {title}")


def test_waits_are_shown_and_a_changeover_that_needs_the_job_follows_its_arrival():
    stages = [Stage("a", ["A"]), Stage("b", ["B"], changeover=2, changeover_needs_job=True)]
    jobs = [
        Job(name, [Operation("a", length, min_wait=wait), Operation("b", 1)])
        for name, length, wait in (("x", 1, 0), ("y", 4, 3))
    ]
    instance = Instance(stages, jobs, transport=[Transport("A", "B", 1)])
    # x runs 0–1 and 2–3. y runs 1–5, arrives at 8, and runs 10–11.
    scene = scene_of(instance, order := Sequences({"A": ["x", "y"], "B": ["x", "y"]}))
    assert scene.waits == [("x", "transport", "A", "B", 1, 2), ("y", "least wait", "A", "B", 5, 8)]
    assert [bar.changeover for bar in scene.bars] == [None, None, None, (8, 10)]
    assert [bar.critical for bar in scene.bars] == [True, False, True, True]
    legend = {text.get_text() for text in hfsolve.gantt(instance, order).legends[0].get_texts()}
    assert {"transport", "least wait"} <= legend


def test_the_batches_in_a_shared_bin_lie_one_on_another():
    jobs = [
        Job(name, [Operation("a", 1), Operation("b", 1)], size=size)
        for name, size in (("x", 4), ("y", 5), ("z", 6))
    ]
    bins = [Bin("s", capacity=9, count=2, sharing="any")]
    instance = Instance([Stage("a", ["A"]), Stage("b", ["B"])], jobs, bins=bins)
    rows = [Row(name, "a", "A", k, bin="s") for k, name in enumerate("xyz")]
    rows += [Row(name, "b", "B", 5 + k) for k, name in enumerate("xyz")]
    (x, y), (z,) = sorted(scene_of(instance, rows).levels.values(), key=len, reverse=True)
    assert [level.batch.job for level in (x, y, z)] == ["x", "y", "z"]
    # y is in the bin from 2 to 6, on top of x until that leaves at 5.
    assert (y.times, y.tops) == ([2, 2, 5, 5, 6, 6], [4, 9, 9, 5, 5, 0])


def planned_waiting_shop(seed):
    for draw in count(1000 * seed):
        shop = build_shop(instance := Instance.from_dict(waiting_shop(draw)))
        with suppress(NoRouteError):
            for plan in first_plans(shop, parse_criteria("makespan")):
                return instance, operations_of(shop, plan)


@pytest.mark.parametrize("seed", seeds(150, quick=20))
def test_a_valid_schedule_has_a_path_and_overfills_no_bin_under_the_new_rules(seed):
    instance, plan = planned_waiting_shop(seed)
    scene = scene_of(instance, plan)
    assert any(bar.critical for bar in scene.bars)
    assert all(bar.changeover[1] <= bar.start for bar in scene.bars if bar.changeover)
    capacities = {bin.name: bin.capacity or inf for bin in instance.bins or ()}
    for (bin, _), levels in scene.levels.items():
        assert max(max(level.tops) for level in levels) <= capacities[bin] + 1e-9


def test_bars_that_overlap_share_their_row():
    instance = stage(*[(4, "A", {})] * 4, machines="A")
    rows = [
        {"job": f"J{j}", "stage": "S", "machine": "A", "start": start}
        for j, start in enumerate((0, 2, 4, 8))
    ]
    assert [bar.lane for bar in scene_of(instance, rows).bars] == [(0, 2), (1, 2), (0, 2), (0, 1)]


def test_a_picture_takes_a_window_colours_and_no_bins():
    def rows(axes):
        return [label.get_text() for label in axes.get_yticklabels()]

    (plain,) = hfsolve.gantt(SMALL_BINS, Y_FIRST).axes
    (chosen,) = hfsolve.gantt(SMALL_BINS, Y_FIRST, window=(5, 7), colours="job", bins=False).axes
    assert (rows(plain), rows(chosen)) == (["A", "B", "s #1 (6)", "s #2 (6)"], ["A", "B"])
    assert chosen.get_xlim() == pytest.approx((5, 7), abs=0.02)
    assert [to_hex(own.get_facecolor()[0]) for own in chosen.collections[:2]] == [
        "#ee8866",
        "#77aadd",
    ]
    with pytest.raises(hfsolve.InputError, match="the window: it must end after it starts"):
        hfsolve.gantt(SMALL_BINS, Y_FIRST, window=(5, 5))


def test_a_plants_certificate_has_units_both_ends_of_the_gap_and_the_late_orders(tmp_path):
    instance = replace(johnson(scale=10), clock="2026-04-06T06:00")
    order = Sequences({"A": list("xyz"), "B": list("xyz")})  # It ends at 180, and z is due at 100.
    certificate = hfsolve.certify(instance, order, time_limit=0)
    unproven = replace(certificate.result, status="feasible", value=60, lower_bound=40)
    hfsolve.write_report(instance, order, replace(certificate, result=unproven), tmp_path / "page")
    for words in (
        "<td>the schedule</td><td>1 h 20 min</td>",
        "<td>gap</td><td>between 20 min and 40 min</td>",
        "<td>z</td><td>2026-04-06 07:40</td><td>1 h 20 min</td>",
    ):
        assert words in (tmp_path / "page").read_text()
