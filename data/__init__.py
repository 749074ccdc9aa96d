"""The bundled examples and experimental designs."""

from pathlib import Path
from typing import NamedTuple


class Example(NamedTuple):
    objective: str
    optimum: int
    about: str


EXAMPLES = {
    "small-mill": Example("max-lateness", -1, "made-up orders; continuous flow, setups and bins"),
    "thesis-table-4.2": Example("makespan", 20, "a missing operation; Mills (2002) table 4.2"),
    "jps-and-nj-fail": Example("max-lateness", 0, "two jobs that defeat greedy rules"),
    "no-wait": Example("makespan", 13, "direct feeds between three machines"),
    "unit-jobs": Example("max-lateness", 1, "five jobs of length 1 on two machines"),
    "unit-jobs-nested": Example("max-lateness", 1, "the same, with two jobs confined to one"),
}

DESIGNS = ("preliminary-1", "preliminary-2", "targeted")


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json")


def design_path(name: str) -> Path:
    return Path(__file__).with_name("designs") / f"{name}.toml"
