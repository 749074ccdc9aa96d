"""The table of layouts, and reading a text file by it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from hfsolve.core.errors import InputError, give_note, unknown
from hfsolve.core.formats.entry import Entry, Listed
from hfsolve.core.formats.text import collections, fjsplib, matrices, one_stage, pairs
from hfsolve.core.formats.text.collections import Part
from hfsolve.core.formats.text.lines import Lines, lines_of
from hfsolve.core.formats.text.numbered import Contents
from hfsolve.core.formats.text.recognition import recognise
from hfsolve.core.instance import Instance


class Layout(NamedTuple):
    """`split` takes a file's lines and `--jobs`, and gives the parts that `read` takes."""

    read: Callable[[Lines], Contents]
    split: Callable[[Lines, int | None], list[Part]] = lambda lines, _: [Part(lines)]


LAYOUTS: Mapping[str, Layout] = {
    **{name: Layout(partial(matrices.read_matrix, name)) for name in matrices.SHAPES},
    "machines-first": Layout(matrices.read_machines_first),
    "pairs": Layout(pairs.read_pairs),
    "taillard": Layout(
        collections.read_taillard, lambda lines, _: collections.taillard_parts(lines)
    ),
    "orlib": Layout(pairs.read_pairs, lambda lines, _: collections.orlib_parts(lines)),
    "weighted-tardiness": Layout(
        one_stage.read_weighted_tardiness, one_stage.weighted_tardiness_parts
    ),
    "p-cmax": Layout(one_stage.read_p_cmax),
    "fjsplib": Layout(fjsplib.read_fjsplib),
}


def list_text(text: str, layout: str | None, jobs: int | None, title: str | None) -> list[Listed]:
    """The file's instances, none of which is built yet."""
    if layout is not None and layout not in LAYOUTS:
        raise InputError(unknown("layout", layout, LAYOUTS))
    stated = text.splitlines()[0].removeprefix("# layout: ").strip()
    lines, note = lines_of(text), None
    if (layout := layout or (stated if stated in LAYOUTS else None)) is None:
        layout, note = recognise(lines)
    read, split = LAYOUTS[layout]

    def build(part: Part, name: str | None) -> Entry:
        stages, jobs, lower, upper = read(part.lines)
        instance = Instance(stages, jobs, name=name)
        if note:
            give_note(note)
        return Entry(instance, lower=lower, upper=upper)

    parts, listed = split(lines, one_stage.job_count(jobs, title)), []
    for number, part in enumerate(parts, start=1):
        label = part.name or (str(number) if len(parts) > 1 else None)
        name = part.name or "-".join(filter(None, (title, label))) or None
        listed.append(Listed(label, partial(build, part, name)))
    return listed
