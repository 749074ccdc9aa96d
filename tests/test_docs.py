"""The examples in docstrings and in the manual run."""

import doctest
import importlib
import json
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pyomo.environ as pyo
import pytest
from known import ROOT
from shops import feasible_shop, ruled_shop, slow_unless

import hfsolve
from hfsolve import data
from hfsolve.core.formats.json_schema import FORMATS, json_schema
from hfsolve.modelling.building import problem_of
from hfsolve.models.formulations.cpsat import CpSat
from hfsolve.models.formulations.cuts import CpSatWithCuts
from hfsolve.models.solvers.choice import FORMULATIONS, build

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in sorted([ROOT / "README.md", *ROOT.glob("lessons/*.md"), *ROOT.glob("docs/**/*.md")])
}

PLANNED = {
    "stages": [{"name": "a", "machines": ["A"]}, {"name": "b", "machines": ["B"]}],
    "bins": [{"name": "silo", "occupied_until": 9}],
    "downtime": [{"machine": "B", "start": 4, "end": 6}],
    "freeze_until": 3,
    "jobs": [
        {"name": name, "due": 9, "part_of": "order", "operations": operations}
        for name, operations in {
            "free": [{"stage": "a", "duration": 2}, {"stage": "b", "duration": 2}],
            "begun": [
                {"stage": "a", "duration": 1, "fixed": {"machine": "A", "start": 0}},
                {"stage": "b", "duration": 2},
            ],
        }.items()
    ],
}


def blocks(page, label):
    return re.findall(rf"^```{label}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


def commands(page):
    return re.findall(r"^hfsolve .*", "".join(blocks(page, "sh")), re.MULTILINE)


def examples():
    for found in pkgutil.walk_packages(hfsolve.__path__, "hfsolve."):
        if found.name.split(".")[1] in ("core", "heuristics"):
            module = importlib.import_module(found.name)
            tests = doctest.DocTestFinder().find(module, extraglobs={"hfsolve": hfsolve})
            yield from (test for test in tests if test.examples)


@pytest.mark.parametrize("example", list(examples()), ids=lambda test: test.name)
def test_example(example):
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if commands(p) or blocks(p, "python")])
def test_the_examples_on_a_page_run(page, tmp_path):
    """A block with a title is a file that the others may use."""
    for name, text in blocks(page, r"\w+ title=(\S+)"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    runs = [["sh", "-c", command] for command in commands(page)]
    if source := "".join(blocks(page, "python")):
        assert "assert " in source
        runs.append([sys.executable, "-c", source])
    for run in runs:
        done = subprocess.run(run, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{run[-1]}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"]\((.+?)\)", PAGES[page])
    ):
        path = ((ROOT / page).parent / target).resolve() if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES)
def test_markdown_leaves_the_formulas_alone(page):
    """An underscore that follows no letter can open emphasis, and a backslash escapes a comma."""
    formulas = re.findall(r"\$[^$]+\$", re.sub(r"(`+).*?\1", "", PAGES[page], flags=re.DOTALL))
    assert [formula for formula in formulas if re.search(r"\W_|\*|\\[,;{}]", formula)] == []


@pytest.mark.parametrize(
    ("module", "page"), [(hfsolve, "docs/usage.md"), (hfsolve.heuristics, "docs/thesis.md")]
)
def test_every_public_name_is_in_the_manual(module, page):
    assert [name for name in module.__all__ if f"{name}`" not in PAGES[page]] == []


def names_on(page, heading):
    table = re.search(rf"^\| {heading} \|.*?\n\n|^\| {heading} \|.*", PAGES[page], re.S | re.M)[0]
    return set(re.findall(r"^\| `(\w+)", table, re.MULTILINE))


@pytest.mark.parametrize(
    "formulation", [slow_unless(name != "time-indexed", name) for name in FORMULATIONS]
)
def test_a_mips_page_has_the_names_of_its_model(formulation):
    shops = [feasible_shop(seed, jobs=4, stages=3) for seed in range(12)]
    if formulation == "disjunctive":
        shops.append(ruled_shop(0, ["permutation", "tables"], jobs=4, stages=3))
        shops.append(PLANNED)
    if formulation == "positional":
        shops = [feasible_shop(seed, stages=1) for seed in range(6)]
    models = [
        hfsolve.MipModel(hfsolve.Instance.from_dict(shop), objective, formulation=formulation).pyomo
        for shop in shops
        for objective in ("makespan", "total-tardiness", "late-jobs")
    ]
    if formulation == "positional":
        stages = [hfsolve.Stage(name, [name]) for name in "ab"]
        job = hfsolve.Job("J", [hfsolve.Operation(name, 1) for name in "ab"])
        models.append(build(formulation, problem_of(hfsolve.Instance(stages, [job]), None)).model)
    for kind, heading in ((pyo.Constraint, "constraint"), (pyo.Var, "variable")):
        built = {name for model in models for name in model.component_map(kind)}
        assert built == names_on(f"docs/formulations/{formulation}.md", heading)


def test_cpsats_page_has_the_names_of_its_rules():
    methods = vars(CpSat) | vars(CpSatWithCuts)
    rules = {name for name, method in methods.items() if hasattr(method, "__wrapped__")}
    assert rules == names_on("docs/formulations/cpsat.md", "constraint")
    for seed in range(12):
        model = hfsolve.CpSatModel(hfsolve.Instance.from_dict(feasible_shop(seed)))
        assert {constraint.name for constraint in model.cpsat.proto.constraints} <= rules


@pytest.mark.parametrize("name", FORMATS)
def test_the_stored_schema_is_current(name):
    assert json.loads((ROOT / f"docs/schemas/{name}.json").read_text()) == json_schema(name)


def test_the_schemas_take_what_is_written_and_refuse_mistakes():
    instances, results = (jsonschema.Draft202012Validator(json_schema(name)) for name in FORMATS)
    for name in data.EXAMPLES:
        instances.validate(hfsolve.read(name).to_dict())
    for seed in range(10):
        instances.validate(document := feasible_shop(seed))
        instance = hfsolve.Instance.from_dict(document)
        results.validate(hfsolve.solve(instance, "late-jobs,makespan", time_limit=0).to_dict())
    results.validate(json.loads(blocks("docs/problem.md", "json")[0]))
    for mistake in ({"duration": 0}, {"setup": -1}, {"machine": "M"}):
        operation = {"stage": "S0", "duration": 1} | mistake
        assert not instances.is_valid(
            document | {"jobs": [{"name": "J", "operations": [operation]}]}
        )
    assert not instances.is_valid(document | {"bin": []})
    assert not results.is_valid({"operations": [{"job": "J", "stage": "S0", "start": 0}]})
