"""Programs written for any release keep working, and the files that it stored still open.

The releases wrote the files in tests/stored/. The result, sequences, bounds, plant and experiment
are opened by the tests of the code that reads each; the other formats are opened here.
"""

import json
import shutil
import tomllib

import pytest
from known import STORED, johnson
from surface import surface

import hfsolve
from hfsolve.cli.commands import app
from hfsolve.experiments.design import read_design
from hfsolve.validation.gaps.audit.references import stored_reference


def by_position(parameters):
    return [own for own in parameters if "POSITIONAL" in own[1]]


def as_once(own, before):
    """A flag that may now be repeated can still be given once, and means what it meant."""
    once = [own[0].removesuffix("..."), *own[1:]]
    return once if once in before else own


def breaks(old, new):
    """The ways in which a use that suited the old entry might not suit the new one."""
    if new is None:
        return ["it is gone"]
    found = [f"it has lost {part}" for part in old.get("has", ()) if part not in new.get("has", ())]
    if ("parameters" in old) != ("parameters" in new):
        return [*found, "only one of the two can be called"]
    before = old.get("parameters", [])
    now = [as_once(own, before) for own in new.get("parameters", [])]
    found += [f"{own} has changed or gone" for own in before if own not in now]
    if by_position(now)[: len(by_position(before))] != by_position(before):
        found.append("the positional parameters differ")
    for name, kind, default in (own for own in now if own not in before):
        if default is None and not kind.startswith("VAR_"):
            found.append(f"{name} is new, and has no default")
    return found


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_every_name_signature_command_and_flag_of_a_release_still_holds(release):
    today = surface(app)
    released = map(json.loads, (STORED / f"surface-{release}.jsonl").read_text().splitlines())
    assert {
        old["name"]: why for old in released if (why := breaks(old, today.get(old["name"])))
    } == {}


X, Y, Z = ([name, "POSITIONAL_OR_KEYWORD", "0"] for name in "xyz")


@pytest.mark.parametrize(
    ("parameters", "allowed"),
    [
        ([X, Y, Z], True),
        ([X, Y, ["z", "KEYWORD_ONLY", "0"]], True),
        ([X], False),
        ([Y, X], False),
        ([X, Z, Y], False),
        ([X, ["y", "KEYWORD_ONLY", "0"]], False),
        ([X, ["y", "POSITIONAL_OR_KEYWORD", "1"]], False),
        ([X, Y, ["z", "KEYWORD_ONLY", None]], False),
    ],
)
def test_only_additions_are_allowed(parameters, allowed):
    assert (not breaks({"parameters": [X, Y]}, {"parameters": parameters})) == allowed


def test_a_flag_may_become_repeatable_and_must_stay_so():
    once, often = ({"parameters": [[f"--a VALUE{s}", "KEYWORD_ONLY", "0"]]} for s in ("", "..."))
    assert not breaks(once, often) and breaks(often, once)


def test_a_stored_instance_opens_whole_and_keeps_its_hash():
    instance = hfsolve.read(path := STORED / "instance-1.json")
    assert instance.to_dict() == json.loads(path.read_text())
    released = "a2a9167636f1b41aa9ecbe7df8f6f4e747b991be4d59285b3e37079e9918c2f9"
    assert instance.hash == f"sha256:{released}"


def test_a_stored_design_opens_whole():
    opened = json.loads(json.dumps(read_design(path := STORED / "design-1.toml").to_dict()))
    stored = tomllib.loads(path.read_text())
    for table in ("instances", "algorithms"):  # One level may be written without its list.
        stored[table] = {k: v if isinstance(v, list) else [v] for k, v in stored[table].items()}
    assert {key: opened[key] for key in stored} == stored


def test_a_cached_optimum_with_a_witness_is_still_used(tmp_path):
    name = "048d37da5dc622c4bbb9026907c49712276de4914d52bc198e3a0b318a1655b3-makespan.json"
    shutil.copy(STORED / "reference-1.json", tmp_path / name)
    result, spares_a_solve = stored_reference(johnson(), "makespan", 60, tmp_path)
    assert (result.status, result.value, spares_a_solve) == ("optimal", 14, True)
