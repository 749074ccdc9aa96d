"""Formats that hold less than JSON does, and what an instance would lose in them."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any
from unicodedata import normalize

from hfsolve.core.errors import InputNote
from hfsolve.core.formats.tables import instances
from hfsolve.core.formats.tables.sheets import format_csv
from hfsolve.core.formats.tables.table import Dialect, read_table
from hfsolve.core.instance import Instance
from hfsolve.core.numbers import exact, show

_JOB_FEATURES = (
    "release dates",
    "due dates",
    "weights",
    "sizes",
    "setups",
    "families",
    "fixed operations",
    "split orders",
)
_MACHINE_FEATURES = ("processing sets", "durations by machine")


def features(instance: Instance) -> Iterator[str]:
    """What the instance has beyond jobs that pass through stages of identical machines."""
    jobs, count = instance.jobs, {stage.name: len(stage.machines) for stage in instance.stages}
    ops = [op for job in jobs for op in job.operations]
    tables = [instance.durations(op) for op in ops]
    plain = replace(instance, resolution=None) if instance.resolution else instance
    has = {
        "continuous flow": instance.flow == "continuous",
        "bins": instance.bins is not None and not instance.no_wait,
        "the permutation rule": instance.permutation,
        "blocking": instance.blocking,
        "no-wait": instance.no_wait,
        "changeovers": any(stage.changeover for stage in instance.stages),
        "changeover tables": any(stage.changeover_tables for stage in instance.stages),
        "downtime": instance.downtime,
        "the freeze": instance.freeze_until,
        "fixed operations": any(op.fixed for op in ops),
        "split orders": any(job.part_of for job in jobs),
        "jobs outside the objective": not all(job.in_objective for job in jobs),
        "the resolution": plain.time_step != instance.time_step,
        "the clock": instance.clock,
        "release dates": any(job.release for job in jobs),
        "due dates": any(job.due is not None for job in jobs),
        "weights": any(job.weight != 1 for job in jobs),
        "sizes": any(job.size != 1 for job in jobs) or any(op.size for op in ops),
        "setups": any(op.setup for op in ops),
        "families": any(op.family for op in ops),
        "processing sets": any(len(t) < count[op.stage] for op, t in zip(ops, tables, strict=True)),
        "durations by machine": any(len(set(table.values())) > 1 for table in tables),
    }
    return (feature for feature, present in has.items() if present)


def lost_in(instance: Instance, kind: str) -> list[str]:
    """`kind` is text, fjsplib, or that of a table. The first two also rename everything."""
    kept = {"text": (), "fjsplib": _MACHINE_FEATURES}.get(kind, _JOB_FEATURES + _MACHINE_FEATURES)
    lost = [feature for feature in features(instance) if feature not in kept]
    if kind not in ("text", "fjsplib") and not _table_shows_the_stages(instance):
        lost.append("the stages' order, or machines that no job uses")
    return lost


def _table_shows_the_stages(instance: Instance) -> bool:
    text = format_csv(instances.rows_of(instance))
    try:
        with warnings.catch_warnings(action="ignore", category=InputNote):
            table = read_table("", text, instances.COLUMNS, Dialect())
            read = instances.instance_from(table, None, None)
    except ValueError:
        return False
    return [(s.name, set(s.machines)) for s in read.stages] == [
        (s.name, set(s.machines)) for s in instance.stages
    ]


def unwritable_name(instance: Instance) -> str | None:
    """A name that a table's reader would change."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    families = [op.family for job in instance.jobs for op in job.operations if op.family]
    names = [
        *machines,
        *families,
        *(j.part_of for j in instance.jobs if j.part_of),
        *(s.name for s in instance.stages),
        *(j.name for j in instance.jobs),
    ]
    split = [machine for machine in machines if "|" in machine]
    return next((n for n in names if n != normalize("NFC", n).strip() or n in split), None)


def shop_of(instance: Instance) -> dict[str, Any]:
    """All but the jobs: what `--shop` takes."""
    return {key: value for key, value in instance.to_dict().items() if key != "jobs"}


def duration_rows(instance: Instance) -> list[list[str]]:
    """For each job and stage: the shortest duration there, or 0 if the job skips it."""
    rows = []
    for job in instance.jobs:
        times = {op.stage: min(instance.durations(op).values()) for op in job.operations}
        rows.append([show(times.get(stage.name, 0)) for stage in instance.stages])
    return rows


def literature_text(instance: Instance) -> str:
    """In the layout job-rows."""
    lines = ["# layout: job-rows", f"{len(instance.jobs)} {len(instance.stages)}"]
    lines.append(" ".join(str(len(stage.machines)) for stage in instance.stages))
    lines += map(" ".join, duration_rows(instance))
    square = len(instance.jobs) == len(instance.stages)  # Only then is the layout in doubt.
    return "\n".join(lines if square else lines[1:]) + "\n"


def fjsplib_text(instance: Instance) -> str:
    """Jobs, machines and the mean options for an operation; then each job's operations and their
    options. Machines count from 1, and durations are whole steps of the grid."""
    machines = [machine for stage in instance.stages for machine in stage.machines]
    number = {machine: place for place, machine in enumerate(machines, start=1)}
    tables = [[instance.durations(op) for op in job.operations] for job in instance.jobs]
    flexibility = fmean(len(table) for job in tables for table in job)
    lines = [f"{len(tables)} {len(machines)} {round(flexibility, 2):g}"]
    for job in tables:
        words = [len(job)]
        for table in job:
            words.append(len(table))
            for machine, duration in table.items():
                words += number[machine], exact(duration) // instance.time_step
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"
