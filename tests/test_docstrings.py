"""The examples in docstrings run."""

import doctest
import importlib
import pkgutil

import pytest

import hfsolve


def examples():
    for found in pkgutil.walk_packages(hfsolve.__path__, "hfsolve."):
        if found.name.split(".")[1] in ("core", "heuristics"):
            module = importlib.import_module(found.name)
            tests = doctest.DocTestFinder().find(module, extraglobs={"hfsolve": hfsolve})
            yield from (test for test in tests if test.examples)


@pytest.mark.parametrize("example", list(examples()), ids=lambda test: test.name)
def test_example(example):
    assert doctest.DocTestRunner().run(example).failed == 0
