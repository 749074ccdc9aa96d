"""Resources: no more tasks run at once than there are machines.

Wherever in its window a task starts, some least part of it lies in a given interval of time. What
those parts leave of the machines' time is the interval's *slack*. It can't be negative, and no task
can move further into the interval than the slack allows. That is energetic reasoning (Baptiste, Le
Pape and Nuijten 1999). Time-tabling is the same for intervals of one step, and is far cheaper.

An event records only its interval. It is explained if a conflict needs it, and then by as little as
will do (Schutt, Feydy, Stuckey and Wallace 2011).
"""

import numpy as np

from hfsolve.core.runtime.compilation import inner, large_inner
from hfsolve.models.learning.state import EXCLUDED, LANES, NO_ROOM, NONE, OVERLOAD, ZERO, State
from hfsolve.models.learning.trail_kernel import (
    event_of,
    highest,
    holds,
    literal_of,
    lowest,
    negation,
    tighten,
    value_before,
    value_of,
    view_of,
)

_INDEX_BITS = 14  # An interval's number is packed below a value, so that `max` finds both.


@large_inner
def gather(s: State, resource: int) -> None:
    """Copy out the windows of the members that are present, and then of those that may yet be."""
    count = 0
    for is_present in (True, False):
        s.present = count
        for member in range(s.first_member[resource], s.first_member[resource + 1]):
            presence, task = s.member_presence[member], s.member_task[member]
            if holds(s, presence) == is_present and not holds(s, negation(presence)):
                s.member[count], s.duration[count] = member, s.member_duration[member]
                s.early[count], s.late[count] = lowest(s, task), highest(s, task)
                count += 1
    s.possible = count
    s.work += 12 * count


@inner
def _start_from(s: State, j: int, time: int, begin: int, end: int) -> bool:
    member = s.member[j]
    return tighten(s, literal_of(2 * s.member_task[member], time), NO_ROOM, member, begin, end)


@inner
def _start_by(s: State, j: int, time: int, begin: int, end: int) -> bool:
    member = s.member[j]
    return tighten(s, literal_of(2 * s.member_task[member] + 1, -time), NO_ROOM, member, begin, end)


@inner
def _exclude(s: State, j: int, begin: int, end: int) -> bool:
    member = s.member[j]
    return tighten(s, negation(s.member_presence[member]), EXCLUDED, member, begin, end)


# Time-tabling


@inner
def _list_changes(s: State) -> int:
    """A task surely runs from its latest start to its earliest end. Sort those times.

    Each is doubled, with 1 added for a start.
    """
    count = 0
    for j in range(s.present):
        if s.late[j] < s.early[j] + s.duration[j]:
            for change in (2 * s.late[j] + 1, 2 * (s.early[j] + s.duration[j])):
                place = count
                while place > 0 and s.changes[place - 1] > change:
                    s.changes[place] = s.changes[place - 1]
                    place -= 1
                s.changes[place] = change
                count += 1
    return count


@large_inner
def time_table(s: State, resource: int) -> bool:
    """Keep each task out of the stretches in which others surely fill the machines."""
    stretches = running = ZERO
    changes = _list_changes(s)
    for place in range(changes - 1):
        running += 2 * (s.changes[place] & 1) - 1
        begin, end = s.changes[place] >> 1, s.changes[place + 1] >> 1
        if begin < end and running > s.machines[resource]:
            middle = (begin + end - 1) >> 1
            return tighten(s, NONE, OVERLOAD, s.member[0], middle, middle + 1)
        if begin < end and running == s.machines[resource]:
            s.full_from[stretches], s.full_to[stretches] = begin, end
            stretches += 1
    s.work += 20 * changes + 4 * stretches * s.possible
    for j in range(s.possible if stretches else 0):
        if j >= s.present:
            _exclude_from_full(s, j, stretches)
        elif s.early[j] < s.late[j] and not _push_past_full(s, j, stretches):
            return False
    return True


@inner
def _exclude_from_full(s: State, j: int, stretches: int) -> None:
    for stretch in range(stretches):
        step = max(s.full_from[stretch], s.late[j])
        if step < min(s.full_to[stretch], s.early[j] + s.duration[j]):
            _exclude(s, j, step, step + 1)
            return


@inner
def _push_past_full(s: State, j: int, stretches: int) -> bool:
    """One full step at a time, as each then has a short explanation."""
    early, late, duration = s.early[j], s.late[j], s.duration[j]
    own_from, own_to = late, early + duration
    for stretch in range(stretches):
        begin, end = s.full_from[stretch], s.full_to[stretch]
        while begin < early + duration and early < end and not own_from <= begin < own_to:
            early = min(early + duration, end)
            if not _start_from(s, j, early, early - 1, early):
                return False
    for stretch in range(stretches - 1, -1, -1):
        begin, end = s.full_from[stretch], s.full_to[stretch]
        while begin < late + duration and late < end and not own_from <= begin < own_to:
            step = max(late, begin)
            late = step - duration
            if not _start_by(s, j, late, step, step + 1):
                return False
    return True


# Energetic reasoning. Its long loops are in 32 bits, so that they vectorise well.


@inner
def _least_overlap(begin: int, end: int, early_end: int, late: int, duration: int) -> int:
    inside = min(np.int32(end - begin), np.int32(duration))
    at_an_edge = min(np.int32(early_end - begin), np.int32(end - late))
    return max(min(inside, at_an_edge), np.int32(0))  # type: ignore[return-value]


@inner
def _padded(s: State, count: int) -> int:
    """Add intervals of no length, in which nothing happens."""
    for k in range(LANES):
        s.interval_begin[count + k] = s.interval_end[count + k] = s.slack[count + k] = 0
    return (count + LANES - 1) // LANES * LANES


@inner
def _list_intervals(s: State, machines: int) -> int:
    """From each earliest start to each latest end, with all of the machines' time as slack."""
    begins = ends = count = ZERO
    for j in range(s.possible):
        begin, end = s.early[j], s.late[j] + s.duration[j]
        s.begins[begins], s.ends[ends] = begin, end
        begins += s.listed[2 * begin] != s.work
        ends += s.listed[2 * end + 1] != s.work
        s.listed[2 * begin] = s.listed[2 * end + 1] = s.work
    for first in range(begins):
        begin = s.begins[first]
        for last in range(ends):
            k, end = count & 0xFFFF, s.ends[last]
            s.interval_begin[k], s.interval_end[k], s.slack[k] = (
                begin,
                end,
                machines * (end - begin),
            )
            count += begin < end
    return _padded(s, count)


@inner
def _keep_tight(s: State, intervals: int) -> int:
    """Only a slack below some task's duration, and the width of its window, can move that task."""
    reach = count = ZERO
    for j in range(s.possible):
        width = s.late[j] - s.early[j] if j < s.present else s.duration[j]
        reach = max(reach, min(s.duration[j], width))
    for k in range(intervals):
        begin, end, slack, place = (
            s.interval_begin[k],
            s.interval_end[k],
            s.slack[k],
            count & 0xFFFF,
        )
        s.interval_begin[place], s.interval_end[place], s.slack[place] = begin, end, slack
        count += slack < min(reach, end - begin)
    return _padded(s, count)


@large_inner
def reason_on_energy(s: State, resource: int) -> bool:
    intervals = _list_intervals(s, s.machines[resource])
    s.work += intervals * (24 + s.present) // 8 + 100
    for j in range(s.present):
        early_end, late, duration = s.early[j] + s.duration[j], s.late[j], s.duration[j]
        for k in range(intervals):
            s.slack[k] -= _least_overlap(
                s.interval_begin[k], s.interval_end[k], early_end, late, duration
            )
    intervals, worst = _keep_tight(s, intervals), 0
    if not intervals:
        return True
    for k in range(intervals):
        if s.slack[k] < s.slack[worst]:
            worst = k
    if s.slack[worst] < 0:
        begin, end = np.int64(s.interval_begin[worst]), np.int64(s.interval_end[worst])
        return tighten(s, NONE, OVERLOAD, s.member[0], begin, end)  # type: ignore[arg-type]
    s.work += (intervals + 60) * s.possible // 3
    for j in range(s.possible):
        if j >= s.present:
            _exclude_by_energy(s, j, intervals)
        elif s.early[j] < s.late[j] and not _push_by_energy(s, j, intervals):
            return False
    return True


@inner
def _exclude_by_energy(s: State, j: int, intervals: int) -> None:
    early_end, late, duration = s.early[j] + s.duration[j], s.late[j], s.duration[j]
    found = np.int32(-1)
    for k in range(intervals):
        overlap = _least_overlap(s.interval_begin[k], s.interval_end[k], early_end, late, duration)
        found = max(found, np.int32(k if overlap > s.slack[k] else -1))
    if found >= 0:
        _exclude(s, j, np.int64(s.interval_begin[found]), np.int64(s.interval_end[found]))  # type: ignore[arg-type]


@inner
def _push_by_energy(s: State, j: int, intervals: int) -> bool:
    """Find the interval that delays the task the most, and that which hastens it the most."""
    early, late, duration = s.early[j], s.late[j], s.duration[j]
    delay = haste = np.int32(0)
    for k in range(intervals):
        begin, end = s.interval_begin[k], s.interval_end[k]
        room = np.int32(s.slack[k] + _least_overlap(begin, end, early + duration, late, duration))
        is_short = room < min(np.int32(end - begin), np.int32(duration))
        # A start that is strictly between these two would need more than the room.
        before, after = np.int32(begin + room - duration), np.int32(end - room)
        delays, hastens = is_short & (before < np.int32(early)), is_short & (np.int32(late) < after)
        delay = max(delay, np.int32((after - early << _INDEX_BITS) + k if delays else 0))
        haste = max(haste, np.int32((late - before << _INDEX_BITS) + k if hastens else 0))
    if delay >> _INDEX_BITS:
        k = delay & (1 << _INDEX_BITS) - 1
        begin, end = np.int64(s.interval_begin[k]), np.int64(s.interval_end[k])
        if not _start_from(s, j, early + (delay >> _INDEX_BITS), begin, end):
            return False
    if haste >> _INDEX_BITS:
        k = haste & (1 << _INDEX_BITS) - 1
        begin, end = np.int64(s.interval_begin[k]), np.int64(s.interval_end[k])
        return _start_by(s, j, late - (haste >> _INDEX_BITS), begin, end)
    return True


# Explanations


@large_inner
def explain_resource(s: State, event: int, literal: int, count: int) -> int:
    """The bounds that put too much work in the event's interval, were the literal false."""
    member, begin, end = s.cause[event], s.begin[event], s.end[event]
    resource, room = s.resource_of[member], -1
    if s.kind[event] == NO_ROOM:
        # For an upper bound, time runs backwards, and the task's end is its start.
        view, duration = view_of(literal), s.member_duration[member]
        near, far = (duration - end, duration - begin) if view & 1 else (begin, end)
        reach = min(end - begin, duration, value_before(s, view, event) + duration - near)
        room = min(far - value_of(literal), reach - 1)
        s.reason[count] = literal_of(view, near + room + 1 - duration)
        s.reason[count + 1] = s.member_presence[member]
        count += 2
    first, members = (
        s.first_member[resource],
        s.first_member[resource + 1] - s.first_member[resource],
    )
    surplus = _measure_overlaps(s, event, first, members) - (
        s.machines[resource] * (end - begin) - room
    )
    if surplus:
        _spend_surplus(s, event, first, members, surplus)
    for j in range(members):
        if s.extra[j]:
            task, overlap = s.member_task[first + j], s.overlap[j]
            s.reason[count] = literal_of(2 * task, begin + overlap - s.member_duration[first + j])
            s.reason[count + 1] = literal_of(2 * task + 1, overlap - end)
            s.reason[count + 2] = s.member_presence[first + j]
            count += 2 if s.kind[event] == EXCLUDED and first + j == member else 3
    s.work += 25 * members
    return count


@inner
def _measure_overlaps(s: State, event: int, first: int, members: int) -> int:
    """Each member's least overlap just before the event, and their sum."""
    begin, end, total = s.begin[event], s.end[event], 0
    for j in range(members):
        member = first + j
        view, presence = 2 * s.member_task[member], s.member_presence[member]
        duration = s.member_duration[member]
        s.overlap[j] = s.extra[j] = 0
        is_own = member == s.cause[event] and s.kind[event] != OVERLOAD
        if is_own and s.kind[event] == NO_ROOM:
            continue
        if lowest(s, view >> 1) + duration <= begin or highest(s, view >> 1) >= end:
            continue
        if not is_own and not (holds(s, presence) and event_of(s, presence) < event):
            continue
        early, late = value_before(s, view, event), -value_before(s, view + 1, event)
        s.overlap[j] = s.extra[j] = _least_overlap(begin, end, early + duration, late, duration)
        total += s.overlap[j]
        if s.root[view_of(presence)] >= presence:
            early, late = value_of(s.root[view]), -value_of(s.root[view + 1])
            s.extra[j] -= _least_overlap(begin, end, early + duration, late, duration)
    return total


@inner
def _spend_surplus(s: State, event: int, first: int, members: int, surplus: int) -> None:
    """Leave out the members that add least. What remains loosens the one that was bounded last."""
    while True:
        least = -1
        for j in range(members):
            if 0 < s.extra[j] <= surplus and (least < 0 or s.extra[j] < s.extra[least]):
                least = j
        if least < 0:
            break
        surplus -= s.extra[least]
        s.extra[least] = 0
    last, last_event = -1, -2
    for j in range(members if surplus else 0):
        if s.extra[j]:
            task, overlap = s.member_task[first + j], s.overlap[j]
            early = literal_of(2 * task, s.begin[event] + overlap - s.member_duration[first + j])
            late = literal_of(2 * task + 1, overlap - s.end[event])
            bounded = max(event_of(s, early), event_of(s, late))
            if bounded > last_event:
                last, last_event = j, bounded
    if last >= 0:
        s.overlap[last] -= surplus
