"""`help()` is enough: the docstring of whatever a user calls explains each parameter."""

import inspect
import re

import pytest

import hfsolve
from hfsolve import heuristics

# The other classes of `hfsolve` are errors and answers, which a user is given and does not build.
BUILT_BY_USERS = {
    "Bin",
    "ChangeoverTable",
    "CpSatModel",
    "Downtime",
    "Family",
    "Fixed",
    "Instance",
    "Job",
    "MipModel",
    "Operation",
    "Permutation",
    "Sequences",
    "Stage",
}


def callables():
    for module in (hfsolve, heuristics):
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isfunction(item):
                yield name, item
            elif inspect.isclass(item) and (module is heuristics or name in BUILT_BY_USERS):
                yield name, item
                for own, method in inspect.getmembers(item, inspect.isroutine):
                    if not own.startswith("_") and inspect.isfunction(
                        getattr(method, "__func__", method)
                    ):
                        yield f"{name}.{own}", method


CALLABLES = dict(callables())


def explained(item):
    """The names in the section `Args:` that have some words after them."""
    section = (inspect.getdoc(item) or "").partition("\nArgs:\n")[2].split("\n\n")[0]
    return re.findall(r"^    \**(\w+): \S", section, re.MULTILINE)


@pytest.mark.parametrize("name", CALLABLES)
def test_every_parameter_is_explained(name):
    parameters = [own for own in inspect.signature(CALLABLES[name]).parameters if own != "self"]
    assert sorted(explained(CALLABLES[name])) == sorted(parameters)
