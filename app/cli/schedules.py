"""Reading the schedule that a command is given."""

from pathlib import Path
from typing import Any

import hfsolve
from hfsolve import Instance
from hfsolve.cli.reading import Reading
from hfsolve.core.forms.permutation import Permutation, decoding_in_words
from hfsolve.core.shop import build_shop
from hfsolve.timing import decoding_for


def read_schedule(
    reading: Reading, path: Path, instance: Instance | None, decoding: str | None = None
) -> Any:
    """A permutation comes with the decoding that it will get."""
    dialect = {"encoding": reading.encoding, "decimal": reading.decimal, "dates": reading.dates}
    schedule = hfsolve.read_schedule(path, instance=instance, decoding=decoding, **dialect)
    if instance and isinstance(schedule, Permutation):
        return Permutation(schedule.jobs, decoding_for(build_shop(instance), schedule.decoding))
    return schedule


def decodings_of(*schedules: object) -> list[str]:
    """A sentence for each way in which a permutation among them is decoded."""
    rules = [one.decoding for one in schedules if isinstance(one, Permutation) and one.decoding]
    return list(map(decoding_in_words, dict.fromkeys(rules)))
