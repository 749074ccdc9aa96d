"""The bundled examples, plants and experimental designs, and the tables of known values."""

from pathlib import Path
from typing import NamedTuple


class Example(NamedTuple):
    objective: str
    optimum: float | list[float]
    about: str
    plant: str | None = None  # With one, the example is a table of orders.
    begin: str | None = None


_MILL = "foster-mills", "2026-04-06T06:00"


EXAMPLES = {
    "small-mill": Example("max-lateness", -1, "made-up orders; continuous flow, setups and bins"),
    "thesis-table-4.2": Example("makespan", 20, "a missing operation; Mills (2002) table 4.2"),
    "jps-and-nj-fail": Example("max-lateness", 0, "two jobs that defeat greedy rules"),
    "no-wait": Example("makespan", 13, "direct feeds between three machines"),
    "unit-jobs": Example("max-lateness", 1, "five jobs of length 1 on two machines"),
    "unit-jobs-nested": Example("max-lateness", 1, "the same, with two jobs confined to one"),
    "foster-mills-day": Example("late-jobs,max-lateness", [2, 180], "14 made-up orders", *_MILL),
    "foster-mills-week": Example("late-jobs,max-lateness", [1, 60], "200 made-up orders", *_MILL),
}

PLANTS = ("foster-mills", "foster-mills-five-stage")
DESIGNS = ("preliminary-1", "preliminary-2", "targeted")

# Other people's values for the public instances, the credits for them, and hfsolve's own.
PUBLISHED, SOURCES, RECORDS = (
    Path(__file__).with_name(f"{name}.csv") for name in ("published", "sources", "records")
)


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.{'csv' if EXAMPLES[name].plant else 'json'}")


def plant_path(name: str) -> Path:
    return Path(__file__).with_name("plants") / f"{name}.toml"


def design_path(name: str) -> Path:
    return Path(__file__).with_name("designs") / f"{name}.toml"
