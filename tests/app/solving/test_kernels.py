"""The cache of compiled code. The part that is quickest to compile stands for them all."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from known import ROOT, johnson
from processes import until

import hfsolve
from hfsolve.core.runtime import cache
from hfsolve.core.runtime.locks import is_locked
from hfsolve.solving import kernels, preparation

PACKAGE = Path(hfsolve.__file__).parent

# Prints whether the part was marked as compiled, and how many of its kernels had to be.
PROGRAM = """
from hfsolve.solving import kernels
ready = kernels.is_compiled("refutations")
kernels.load(["refutations"])
from hfsolve.models.solvers.sat_kernel import trimmed
from hfsolve.validation.proofs.lrat_kernel import check_steps
print(ready, sum(len(kernel.stats.cache_misses) for kernel in (trimmed, check_steps)))
"""


def start(home, program=PROGRAM, **variables):
    environment = os.environ | {"HFSOLVE_CACHE": str(home)} | variables
    command = [sys.executable, "-c", program]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(*arguments, **variables):
    return start(*arguments, **variables).communicate()[0].strip()


def modules_with(decorators):
    return {
        ".".join(["hfsolve", *path.relative_to(ROOT).with_suffix("").parts])
        for folder in ("core", "heuristics", "models", "validation")
        for path in (ROOT / folder).rglob("*.py")
        if re.search(rf"^@({decorators})\b", path.read_text(), re.MULTILINE)
    }


def test_every_kernel_is_in_a_part_and_all_compiled_code_is_in_a_key():
    listed = {f"hfsolve.{module}" for part in kernels.PARTS.values() for module in part.modules}
    assert modules_with("kernel") == listed
    keyed = set().union(*map(cache.sources_of, listed))
    assert modules_with("inner|large_inner|intrinsic") | {"hfsolve.core.graph.lags"} <= keyed


def test_a_shop_needs_only_its_own_parts():
    plain = set(preparation._parts(johnson(), "makespan", "auto"))
    line = set(preparation._parts(johnson().with_rules(blocking=True), "makespan", "auto"))
    assert "stage-search" in plain - line
    assert "insertion" in line - plain
    assert "event-search" not in plain | line


def test_another_processor_has_another_folder(monkeypatch):
    own = cache.compiled_folder.__wrapped__()
    with monkeypatch.context() as patch:
        patch.setattr(cache, "_processor", lambda: ["model name: another"])
        assert cache.compiled_folder.__wrapped__() != own
    monkeypatch.setenv("NUMBA_CPU_NAME", "another")
    assert cache.compiled_folder.__wrapped__() != own


@pytest.mark.slow
def test_two_processes_compile_once_and_the_code_survives_a_copy_until_a_source_changes(tmp_path):
    one, other = start(tmp_path / "first"), start(tmp_path / "first")
    assert sum(int(process.communicate()[0].split()[1]) for process in (one, other)) == 2

    # As in a container's next layer, the files have other paths and times.
    shutil.copytree(tmp_path / "first", home := tmp_path / "second", copy_function=shutil.copy)
    shutil.copytree(PACKAGE, copy := tmp_path / "site/hfsolve", copy_function=shutil.copy)
    elsewhere = {"PYTHONPATH": str(copy.parent)}
    assert output(home, "import hfsolve; print(hfsolve.__file__)", **elsewhere).startswith(
        str(copy)
    )
    assert output(home, **elsewhere) == "True 0"
    with (copy / "validation/proofs/lrat_kernel.py").open("a") as source:
        source.write("# changed\n")
    assert output(home, **elsewhere) == "False 1"


# Root may write anywhere, so the system's refusal is played by an audit hook.
READ_ONLY = """
import os, sys
home = os.environ["HFSOLVE_CACHE"]
def refuse(event, arguments):
    writes = event in ("os.mkdir", "os.utime") or event == "open" and arguments[2] & 3
    if writes and str(arguments[0]).startswith(home):
        raise PermissionError(13, "read-only")
sys.addaudithook(refuse)
os.access = lambda path, mode, **_: not str(path).startswith(home)
"""


@pytest.mark.slow
def test_a_read_only_cache_is_used_and_an_empty_one_is_done_without(tmp_path):
    assert output(cache.cache_home(), READ_ONLY + PROGRAM) == "True 0"
    assert output(tmp_path, READ_ONLY + PROGRAM) == "False 2"
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_killed_compiler_does_not_block_the_next(tmp_path, monkeypatch):
    monkeypatch.setenv("HFSOLVE_CACHE", str(tmp_path))
    monkeypatch.setattr(kernels, "_in_memory", set())
    with ExitStack() as stack:
        for function in (cache.compiled_folder, cache.folder_of):
            function.cache_clear()
            stack.callback(function.cache_clear)
        before = set(psutil.Process().children())
        assert kernels.compile_in_background(["refutations", "stage-search"])
        (compiler,) = set(psutil.Process().children()) - before
        until(lambda: any(map(is_locked, tmp_path.glob("*/*/*/*.lock"))))
        compiler.send_signal(signal.SIGKILL)
        until(lambda: not is_locked(kernels._compilers_lock()))
        assert kernels.compile_in_background(["refutations"])
        assert until(lambda: kernels.is_compiled("refutations"))


def test_the_command_lists_each_part_as_it_is_done():
    done = subprocess.run([sys.executable, "-m", "hfsolve", "compile"], capture_output=True)
    *parts, last = done.stdout.decode().splitlines()
    assert [line.partition(": ")[2] for line in parts] == [p.title for p in kernels.PARTS.values()]
    assert last == f"The compiled code is in {cache.compiled_folder()}."
