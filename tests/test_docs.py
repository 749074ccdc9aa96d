"""The examples in docstrings and in the manual run."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import hfsolve

ROOT = Path(__file__).parent.parent
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def examples():
    for found in pkgutil.walk_packages(hfsolve.__path__, "hfsolve."):
        if found.name.split(".")[1] in ("core", "heuristics"):
            module = importlib.import_module(found.name)
            tests = doctest.DocTestFinder().find(module, extraglobs={"hfsolve": hfsolve})
            yield from (test for test in tests if test.examples)


@pytest.mark.parametrize("example", list(examples()), ids=lambda test: test.name)
def test_example(example):
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", sorted(page for page in PAGES if "```python" in PAGES[page]))
def test_the_python_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "".join(re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL))
    assert "assert " in source
    exec(source, {})


@pytest.mark.parametrize(
    ("module", "page"), [(hfsolve, "usage.md"), (hfsolve.heuristics, "thesis.md")]
)
def test_every_public_name_is_in_the_manual(module, page):
    assert [name for name in module.__all__ if f"{name}`" not in PAGES[page]] == []
