"""Each job's cheapest route within its windows, at given prices for time. Compiled.

The tables are filled backwards from the job's completion, sixteen times at once. The same sums,
taken forwards, give the cheapest route through each start. A start is struck out if even that
route would lift the bound past the limit, which is fixing by reduced cost.

The sums have 32 bits. No completion costs more than BUDGET, and neither does the time that a route
buys, nor all the time of a row. So every route costs under DEAR, and any entry that stands for no
route stays between DEAR and 2³⁰, where two can still be added.
"""

from typing import NamedTuple

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.bounds.lanes_kernel import (
    LANES,
    at_most,
    choose,
    copies,
    copies_of_first,
    least_onward,
    lesser,
    load,
    lowest_bit,
    store,
)
from hfsolve.models.windows.node_kernel import (
    FIRST,
    LAST,
    NEVER,
    NONE,
    Array,
    Layout,
    Node,
    drop_flag,
    find_ends,
    is_open,
    record,
    word_of,
)

BUDGET = 2**27 - 1
DEAR = 2**28

STEP = record("start", "option", "store")  # of a route; a dropped job's options are NONE


class Tables(NamedTuple):
    paid: Array  # by row and time: the price of all the time before
    exact: Array  # by option and start: the least cost from there on
    onward: Array  # by outlet and time: likewise. A last outlet has its job's costs.
    so_far: Array  # by outlet and time: the least cost of getting there
    spare: Array  # one long row
    taken: Array  # by task: a bit for each start than which no later one is cheaper
    kept: Array  # by option: a window in the making
    job_costs: Array
    changes: Array  # by row and time: how many more units are bought than just before


@large_inner
def cheapest_routes(layout: Layout, node: Node, spans: Array, tables: Tables) -> int:
    """What the jobs pay in all, or NONE if one has no route."""
    for t in layout.backwards:  # Going stage by stage lets the processor overlap the jobs.
        if spans[t].last != NONE:
            _price_starts(layout, node, spans, tables, t)
            if layout.tasks[t].waits_freely:
                _wait_freely(layout, spans, tables, t)
            else:
                _wait_in_stores(layout, node, spans, tables, t)
    total = 0
    for j in range(len(layout.jobs)):
        job = layout.jobs[j]
        span = spans[job.first_task]
        cost = NEVER if span.last == NONE else int(tables.onward[job.entry, span.first])
        if node.may[drop_flag(layout, j)]:
            cost = min(cost, _price_of_dropping(layout, j))
        if cost >= DEAR:
            return NONE
        tables.job_costs[j] = cost
        total += cost
    return total


@inner
def _price_of_dropping(layout: Layout, j: int) -> int:
    return int(min(layout.jobs[j].drop_cost * layout.times // layout.over, BUDGET))


@inner
def _price_starts(layout: Layout, node: Node, spans: Array, tables: Tables, t: int) -> None:
    """A start costs the machine's time, and the way on from the outlet."""
    task, paid, first, last = layout.tasks[t], tables.paid, spans[t].first, spans[t].last
    for o in range(task.first_option, task.stop_option):
        option = layout.options[o]
        row, holds, outlet, hands_over = option.row, option.holds, option.outlet, option.hands_over
        for word in range(first // LANES, last // LANES + 1):
            time = word * LANES
            cost = load(paid, row, time + holds) - load(paid, row, time)
            cost += load(tables.onward, outlet, time + hands_over)
            store(tables.exact, o, time, choose(node.starts[o, word], cost, NEVER))


@inner
def _wait_freely(layout: Layout, spans: Array, tables: Tables, t: int) -> None:
    """A batch that waits for nothing takes the best start from its hand-over on."""
    task, span = layout.tasks[t], spans[t]
    outlet, later = layout.passages[task.first_passage].outlet, copies(NEVER)
    first_option, stop_option = task.first_option, task.stop_option
    first, ready = word_of(span.first), word_of(span.ready)
    for time in range(word_of(span.last), first - 1, -LANES):
        best = load(tables.exact, first_option, time)
        for o in range(first_option + 1, stop_option):
            best = lesser(best, load(tables.exact, o, time))
        within = least_onward(best)
        store(tables.onward, outlet, time, lesser(within, later))
        tables.taken[t, time // LANES] = at_most(best, lesser(within, later))
        later = lesser(later, copies_of_first(within))
    for time in range(ready, first, LANES):
        store(tables.onward, outlet, time, later)


@inner
def _wait_in_stores(layout: Layout, node: Node, spans: Array, tables: Tables, t: int) -> None:
    """A stay costs a difference of two prices, and the waits allowed make a range that slides."""
    task, span, paid, spare = layout.tasks[t], spans[t], tables.paid, tables.spare
    first, last, ready, enters_by = word_of(span.first), span.last, span.ready, span.enters_by
    outlet = NONE
    for p in range(task.first_passage, task.stop_passage):
        passage = layout.passages[p]
        row, least = passage.row, passage.least
        if passage.outlet != outlet:
            outlet = passage.outlet
            for time in range(word_of(ready), enters_by + 1, LANES):
                store(tables.onward, outlet, time, NEVER)
        if not node.may[passage.store]:
            continue
        begin, stop = word_of(word_of(ready) + least), max(last, enters_by + least) + 2 * LANES
        for time in range(min(begin, first), stop, LANES):
            store(spare, 0, time, NEVER)
        for o in range(task.first_option, task.stop_option):
            if passage.targets >> (o - task.first_option) & 1:
                frees = layout.options[o].frees_bin
                for time in range(first, last + 1, LANES):
                    cost = load(tables.exact, o, time) + load(paid, row, time + frees)
                    store(spare, 0, time, lesser(load(spare, 0, time), cost))
        _slide(spare, begin, last, passage.most - least)
        for time in range(word_of(ready), enters_by + 1, LANES):
            cost = load(spare, 0, time + least) - load(paid, row, time)
            cost = choose(at_most(cost, DEAR), cost, NEVER)
            store(tables.onward, outlet, time, lesser(load(tables.onward, outlet, time), cost))


@inner
def _slide(spare: Array, first: int, last: int, ahead: int) -> None:
    """Replace each entry by the least of it and so many `ahead`. Those after `last` are dear."""
    if ahead >= last - first:
        later = copies(NEVER)
        for time in range(first + word_of(last - first), first - 1, -LANES):
            best = least_onward(load(spare, 0, time))
            store(spare, 0, time, lesser(best, later))
            later = lesser(later, copies_of_first(best))
        return
    covered = 0
    while covered < ahead:
        step = min(covered + 1, ahead - covered)
        for time in range(first, last + 1 - step, LANES):
            store(spare, 0, time, lesser(load(spare, 0, time), load(spare, 0, time + step)))
        covered += step


@large_inner
def trace(layout: Layout, node: Node, spans: Array, tables: Tables, steps: Array) -> None:
    """Write down each job's cheapest route in `steps`, and what it buys in the changes."""
    for j in range(len(layout.jobs)):
        job = layout.jobs[j]
        outlet, time = job.entry, spans[job.first_task].first
        runs = time != NEVER and tables.onward[outlet, time] == tables.job_costs[j]
        for t in range(job.first_task, job.stop_task):
            step = steps[t]
            if not runs:
                step.option = NONE
                continue
            if layout.tasks[t].waits_freely:
                way = _free_step(layout, tables, t, max(time, spans[t].first))
            else:
                way = _next_step(layout, node, tables, t, outlet, time)
            step.store, step.option, step.start = way
            option, bin_row = layout.options[step.option], layout.stores[step.store].row
            tables.changes[option.row, step.start] += 1
            tables.changes[option.row, step.start + option.holds] -= 1
            if bin_row < len(layout.rows):
                tables.changes[bin_row, time] += 1
                tables.changes[bin_row, step.start + option.frees_bin] -= 1
            outlet, time = option.outlet, step.start + option.hands_over


@inner
def _free_step(layout: Layout, tables: Tables, t: int, time: int) -> tuple[int, int, int]:
    """The store, option and start of task t that are cheapest from that time on."""
    task, taken, word = layout.tasks[t], tables.taken, time // LANES
    while True:  # Three words at once spare the processor most of its wrong guesses.
        bits = int(taken[t, word]) | int(taken[t, word + 1]) << 16 | int(taken[t, word + 2]) << 32
        if bits := bits >> (time - word * LANES):
            break
        word += 3
        time = word * LANES
    start, best = time + lowest_bit(bits), task.first_option
    for o in range(best + 1, task.stop_option):
        best = o if tables.exact[o, start] < tables.exact[best, start] else best
    return task.first_store, best, start


@inner
def _next_step(
    layout: Layout, node: Node, tables: Tables, t: int, outlet: int, time: int
) -> tuple[int, int, int]:
    """The store, option and start of task t that give the outlet its least cost at that time."""
    task = layout.tasks[t]
    for p in range(task.first_passage, task.stop_passage):
        passage = layout.passages[p]
        if passage.outlet != outlet or not node.may[passage.store]:
            continue
        wanted = tables.onward[outlet, time] + tables.paid[passage.row, time]
        for o in range(task.first_option, task.stop_option):
            if passage.targets >> (o - task.first_option) & 1:
                start = max(time + passage.least, node.ends[o, FIRST])
                last = min(time + passage.most, node.ends[o, LAST])
                while start <= last:
                    stay = load(tables.paid, passage.row, start + layout.options[o].frees_bin)
                    found = at_most(load(tables.exact, o, start) + stay, wanted)
                    start += lowest_bit(found | 1 << LANES)
                    if found and start <= last:
                        return passage.store, o, start
    raise AssertionError("a cheapest route was lost")


@large_inner
def strike_dear_starts(
    layout: Layout, node: Node, spans: Array, tables: Tables, slack: int
) -> None:
    """Rule out whatever would cost its job over `slack` more than its cheapest route does."""
    for j in range(len(layout.jobs)):
        job, most = layout.jobs[j], min(tables.job_costs[j] + slack, DEAR)
        if _price_of_dropping(layout, j) > most:
            node.may[drop_flag(layout, j)] = False
        entry = spans[job.first_task]
        if entry.last == NONE:
            continue
        for time in range(entry.first, entry.last + 1, LANES):
            store(tables.so_far, job.entry, time, 0)
        for t in range(job.first_task, job.stop_task):
            _strike_for_task(layout, node, spans, tables, t, most)


@inner
def _strike_for_task(
    layout: Layout, node: Node, spans: Array, tables: Tables, t: int, most: int
) -> None:
    """Carry the costs so far from the outlets before task t to those after it."""
    task, span, paid, so_far = layout.tasks[t], spans[t], tables.paid, tables.so_far
    first, last, stores = word_of(span.first), span.last, 0
    for o in range(task.first_option, task.stop_option):
        for word in range(first // LANES, last // LANES + 1):
            tables.kept[o, word] = 0
        for time in range(first, so_far.shape[1] - LANES + 1, LANES):
            store(so_far, layout.options[o].outlet, time, NEVER)
    for p in range(task.first_passage, task.stop_passage):
        passage = layout.passages[p]
        if not node.may[passage.store] or span.ready + passage.least > last:
            continue
        # Entry x is for a hand-over at x − longest, so the slide gathers those that reach start x.
        longest = min(passage.most, last - span.ready)
        begin, end = span.ready + longest, min(span.enters_by, last - passage.least) + longest
        for time in range(min(first, begin), max(last, end) + 2 * LANES, LANES):
            store(tables.spare, 0, time, NEVER)
        for time in range(begin, end + 1, LANES):
            cost = load(so_far, passage.outlet, time - longest)
            store(tables.spare, 0, time, cost - load(paid, passage.row, time - longest))
        _slide(tables.spare, first, end, longest - passage.least)
        for o in range(task.first_option, task.stop_option):
            option = layout.options[o]
            if not passage.targets >> (o - task.first_option) & 1:
                continue
            for time in range(first, last + 1, LANES):
                cost = load(tables.spare, 0, time) + load(
                    paid, passage.row, time + option.frees_bin
                )
                cheap = at_most(cost + load(tables.exact, o, time), most)
                tables.kept[o, time // LANES] |= cheap
                stores |= (cheap != 0) << (passage.store - task.first_store)
                cost += load(paid, option.row, time + option.holds) - load(paid, option.row, time)
                known = load(so_far, option.outlet, time + option.hands_over)
                cost = choose(cheap, lesser(known, cost), known)
                store(so_far, option.outlet, time + option.hands_over, cost)
    for s in range(task.first_store, task.stop_store):
        node.may[s] = stores >> (s - task.first_store) & 1
    for o in range(task.first_option, task.stop_option):
        if is_open(node.ends, o):
            for word in range(first // LANES, last // LANES + 1):
                node.starts[o, word] &= tables.kept[o, word]
            find_ends(node.starts, node.ends, o, node.ends[o, FIRST], node.ends[o, LAST])
