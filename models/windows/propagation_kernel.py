"""Striking out the starts that the rules of the shop forbid. Compiled.

Two steps take turns until neither moves a window's end. Successive tasks of a job must *agree* on
their lags. And a task whose window is shorter than itself has a *compulsory part*, a time at which
it runs wherever it starts; where those parts fill a group of machines or bins, nothing else fits.
That is time-tabling, as in Baptiste, Le Pape and Nuijten (2001).

Once each task has one start, one option and one store, these steps test every rule. So a node that
has no choice left, and passes them, is a schedule.
"""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import LANES, at_most, greater, load, lowest_bit, store
from hfsolve.models.windows.node_kernel import (
    FIRST,
    LAST,
    NEVER,
    NONE,
    ZERO,
    Array,
    Layout,
    Node,
    drop_flag,
    is_open,
    keep,
    strike,
)


class Timetable(NamedTuple):
    """A stay of length zero takes no time, but can't pass through a full pool of bins. So each row
    has a twin, as many rows further on, for the stays that have begun before a time and end after.
    A machine's twin has no parts of its own, and so is full when other families keep the group.
    """

    spans: Array  # by task
    reach: Array  # by option: the FIRST and LAST start that agrees with a neighbour
    used: Array  # by row and time: the compulsory parts
    held: Array  # likewise, with the changeovers that must follow them
    runs: Array  # by row: the times at which it becomes full and ceases to be, by turns
    run_counts: Array  # by row: how many such times


@large_inner
def propagate(layout: Layout, node: Node, table: Timetable) -> int:
    """Fills the spans. Gives a time by which every task ends, or NONE if no schedule is left."""
    while True:
        for j in range(len(layout.jobs)):
            if not _settle_job(layout, node, table, j):
                return NONE
        end = _add_up_parts(layout, node, table)
        if not _find_full_runs(layout, table, end):
            return NONE
        if not _keep_off_full_machines(layout, node, table) | _keep_off_full_bins(
            layout, node, table
        ):
            return end


@inner
def _settle_job(layout: Layout, node: Node, table: Timetable, j: int) -> bool:
    """False if the job can neither run nor be dropped."""
    job, moved = layout.jobs[j], True
    while moved:
        moved = False
        for t in range(job.first_task + 1, job.stop_task):
            moved |= _agree(layout, node, table, t)
    for t in range(job.first_task, job.stop_task):
        task, span = layout.tasks[t], table.spans[t]
        span.first, span.last, span.option, span.frees_from = NEVER, NONE, NONE, NEVER
        for o in range(task.first_option, task.stop_option):
            if is_open(node.ends, o):
                span.option = o if span.last == NONE else NONE
                span.first = min(span.first, node.ends[o, FIRST])
                span.last = max(span.last, node.ends[o, LAST])
                frees = node.ends[o, FIRST] + layout.options[o].frees_bin
                span.frees_from = min(span.frees_from, frees)
    entry = table.spans[job.first_task]
    entry.ready, entry.enters_by, entry.store = entry.first, entry.first, NONE
    return bool(entry.last != NONE or node.may[drop_flag(layout, j)])


@inner
def _agree(layout: Layout, node: Node, table: Timetable, t: int) -> bool:
    """Keep the starts of tasks t − 1 and t, and the stores, that some passage joins."""
    before, task, span = layout.tasks[t - 1], layout.tasks[t], table.spans[t]
    ends, reach = node.ends, table.reach
    for o in range(before.first_option, task.stop_option):
        reach[o, FIRST], reach[o, LAST] = NEVER, NONE
    span.ready, span.enters_by, span.store, stores = NEVER, NONE, NONE, 0
    for p in range(task.first_passage, task.stop_passage):
        passage = layout.passages[p]
        for a in range(before.first_option, before.stop_option):
            if layout.options[a].outlet != passage.outlet or not node.may[passage.store]:
                continue
            offset = layout.options[a].hands_over
            least, most = offset + passage.least, offset + passage.most
            for b in range(task.first_option, task.stop_option):
                first = max(ends[a, FIRST], ends[b, FIRST] - most)
                last = min(ends[a, LAST], ends[b, LAST] - least)
                if first > last or not passage.targets >> (b - task.first_option) & 1:
                    continue
                reach[a, FIRST] = min(reach[a, FIRST], first)
                reach[a, LAST] = max(reach[a, LAST], last)
                reach[b, FIRST] = min(reach[b, FIRST], first + least)
                reach[b, LAST] = max(reach[b, LAST], last + most)
                span.ready = min(span.ready, first + offset)
                span.enters_by = max(span.enters_by, last + offset)
                stores |= 1 << (passage.store - task.first_store)
    for s in range(task.first_store, task.stop_store):
        node.may[s] = stores >> (s - task.first_store) & 1
        if stores == 1 << (s - task.first_store):
            span.store = s
    moved = False
    for o in range(before.first_option, task.stop_option):
        moved |= keep(node.starts, ends, o, reach[o, FIRST], reach[o, LAST])
    return moved


@inner
def _must_run(layout: Layout, node: Node, t: int) -> bool:
    return not node.may[drop_flag(layout, layout.tasks[t].job)]


@inner
def _add_up_parts(layout: Layout, node: Node, table: Timetable) -> int:
    """Gives a time by which every task ends, with its changeover."""
    rows, used, end = len(layout.rows), table.used, 1
    for o in range(len(layout.options)):
        option = layout.options[o]
        end = max(end, node.ends[o, LAST] + option.holds + layout.rows[option.row].idle)
    for row in range(len(used)):
        for time in range(0, end + LANES, LANES):
            store(used, row, time, 0)
    for t in range(len(layout.tasks)):
        span = table.spans[t]
        if span.option != NONE and _must_run(layout, node, t):
            option = layout.options[span.option]
            _add(used, option.row, span.last, span.first + option.holds)
        if span.store != NONE and _must_run(layout, node, t):
            row = layout.stores[span.store].row
            if row < rows:
                _add(used, row, span.enters_by, span.frees_from)
                _add(used, rows + row, span.enters_by + 1, span.frees_from)
    return end


@inner
def _add(used: Array, row: int, begin: int, stop: int) -> None:
    for time in range(begin, stop):
        used[row, time] += 1


@inner
def _find_full_runs(layout: Layout, table: Timetable, end: int) -> bool:
    """False if some group is overfull.

    A family keeps as many machines from the others as it has used at once, at any time so recent
    that a changeover would not yet be over. The group suffices just if it has as many as they keep.
    """
    used, held, rows = table.used, table.held, len(layout.rows)
    for g in range(len(layout.groups)):
        group = layout.groups[g]
        for time in range(0, end + LANES, LANES):
            store(held, rows, time, 0)  # This row adds up the group's.
        for row in range(group.first_row, group.stop_row):
            for time in range(0, end + LANES, LANES):
                store(held, row, time, load(used, row, time))
            for ago in range(1, layout.rows[row].idle + 1):
                for time in range(0, end - ago, LANES):
                    most = greater(load(held, row, time + ago), load(used, row, time))
                    store(held, row, time + ago, most)
            for time in range(0, end + LANES, LANES):
                store(held, rows, time, load(held, rows, time) + load(held, row, time))
                if at_most(load(held, rows, time), group.size) != 2**LANES - 1:
                    return False
        for row in range(group.first_row, group.stop_row):
            for own in range(row, 2 * rows, rows):  # the row, and its twin
                count = was_full = 0
                for time in range(0, end + LANES, LANES):
                    taken = load(held, rows, time) - load(held, row, time) + load(used, own, time)
                    full = at_most(group.size - taken, 0)
                    turns = (full ^ (full << 1 | was_full)) % 2**LANES
                    while turns:
                        table.runs[own, count] = time + lowest_bit(turns)
                        count, turns = count + 1, turns & (turns - 1)
                    was_full = full >> (LANES - 1)
                table.run_counts[own] = count
    return True


@inner
def _keep_off_full_machines(layout: Layout, node: Node, table: Timetable) -> bool:
    """True if the end of a window moved."""
    moved = False
    for o in range(len(layout.options)):
        option = layout.options[o]
        span, row, holds = table.spans[option.task], option.row, option.holds
        own_begin = own_stop = NEVER  # A task's own compulsory part is not in its way.
        if (
            span.option == o
            and span.last < span.first + holds
            and _must_run(layout, node, option.task)
        ):
            own_begin, own_stop = span.last, span.first + holds
        for run in range(0, table.run_counts[row], 2):
            begin, stop = table.runs[row, run], table.runs[row, run + 1]
            if stop <= node.ends[o, FIRST] or begin >= node.ends[o, LAST] + holds:
                continue
            if begin < own_begin:
                last = min(stop, own_begin) - 1
                moved |= strike(node.starts, node.ends, o, begin - holds + 1, last)
            if stop > own_stop:
                first = max(begin, own_stop) - holds + 1
                moved |= strike(node.starts, node.ends, o, first, stop - 1)
        idle, twin = layout.rows[row].idle, len(layout.rows) + row
        for run in range(0, table.run_counts[twin] if idle else 0, 2):
            # Other families keep every machine, so the task must be over a changeover sooner.
            begin, stop = table.runs[twin, run], table.runs[twin, run + 1]
            moved |= strike(node.starts, node.ends, o, begin - holds - idle + 1, stop - 1)
    return moved


@inner
def _keep_off_full_bins(layout: Layout, node: Node, table: Timetable) -> bool:
    """True if the end of a window moved, or a store was ruled out."""
    rows, moved = len(layout.rows), False
    for s in range(len(layout.stores)):
        t, row = layout.stores[s].task, layout.stores[s].row
        span = table.spans[t]
        if row == rows or not node.may[s] or not _must_run(layout, node, t):
            continue
        for run in range(0, table.run_counts[row], 2):
            begin, stop = table.runs[row, run], table.runs[row, run + 1]
            if span.store != s:
                if max(begin, span.enters_by) < min(stop, span.frees_from):
                    node.may[s], moved = False, True
                continue
            sooner, later = (
                min(span.enters_by, span.frees_from),
                max(span.enters_by, span.frees_from),
            )
            if begin < sooner:  # The stay can't end before this run, so it begins after it.
                moved |= _forbid(layout, node, t, ZERO, min(stop, sooner) - 1, NEVER, NONE)
            if stop > later:
                moved |= _forbid(layout, node, t, NEVER, NONE, max(begin, later) + 1, NEVER)
        for run in range(0, table.run_counts[rows + row] if span.store == s else 0, 2):
            # A stay neither begins nor ends while others are in the middle of theirs in every bin.
            first, last = table.runs[rows + row, run], table.runs[rows + row, run + 1] - 1
            moved |= _forbid(layout, node, t, first, last, first, last)
    return moved


@large_inner
def _forbid(
    layout: Layout, node: Node, t: int, enters: int, enters_by: int, frees: int, frees_by: int
) -> bool:
    """The stay before task t neither begins in the first range of times, nor ends in the second."""
    moved = False
    for o in range(layout.tasks[t - 1].first_option, layout.tasks[t].stop_option):
        option = layout.options[o]
        first, last = enters - option.hands_over, enters_by - option.hands_over
        if option.task == t:
            first, last = frees - option.frees_bin, frees_by - option.frees_bin
        moved |= strike(node.starts, node.ends, o, first, last)
    return moved
