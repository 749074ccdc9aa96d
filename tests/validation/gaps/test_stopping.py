"""However a run is stopped, the user's code stops too, with all that it has started."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from known import johnson
from processes import dask_cluster, start, until

import hfsolve

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")

# It answers once. Then it starts a child, a child in a session of its own and an orphan, and hangs.
HEURISTIC = """
import os, re, subprocess
def hang(instance=None):
    if not os.path.exists("answered"):
        open("answered", "w").close()
        return print("[]")
    pids = [os.getpid()]
    pids += [subprocess.Popen(["sleep", "300"], start_new_session=own).pid for own in (False, True)]
    pids.append(int(subprocess.check_output("sleep 300 > /dev/null & echo $!", shell=True)))
    with open("pids.tmp", "w") as file:
        print(*pids, file=file)
    os.rename("pids.tmp", "pids")
    re.match("(a*)*b", "a" * 99)  # No other thread of this process can run meanwhile.
if __name__ == "__main__":
    hang()
"""
PROGRAM, FUNCTION = f'"{sys.executable}" mine.py', "mine:hang"
FAMILY = ["--family=jobs=1,stages=1", "--count=2", "--no-cache", "--workers=1", "--timeout=300"]


def running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def survivors():
    return [pid for pid in map(int, Path("pids").read_text().split()) if running(pid)]


@pytest.fixture(autouse=True)
def stack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(HEURISTIC)
    with ExitStack() as stack:
        yield stack
    for pid in survivors() if Path("pids").exists() else ():
        os.kill(pid, signal.SIGKILL)


def stopped(stack, how, *arguments):
    """The command's exit status and output, once the heuristic's processes have all gone."""
    process = start(stack, "hfsolve", *arguments, stdout=subprocess.PIPE)
    until(Path("pids").exists)
    assert len(survivors()) == 4
    process.send_signal(how)
    output = process.communicate(timeout=60)[0]
    until(lambda: not survivors(), 30)
    return process.returncode, output


@pytest.mark.slow
def test_ctrl_c_keeps_an_audits_rows_and_exits_with_130(stack):
    options = "--json", "-o", "rows.csv", "--max-gap=0"
    status, output = stopped(stack, signal.SIGINT, "audit", PROGRAM, *FAMILY, *options)
    report = json.loads(output)
    assert (status, report["interrupted"], len(report["rows"])) == (130, True, 1)
    assert "seed-0,invalid" in Path("rows.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("heuristic", [PROGRAM, FUNCTION], ids=["program", "function"])
@pytest.mark.parametrize("command", ["audit", "worst-case", "experiment"])
def test_a_stopped_run_leaves_nothing_running(stack, command, heuristic, how):
    Path("answered").touch()
    Path("design.toml").write_text(
        f"replicates = 1\n[instances]\njobs = 1\n[algorithms]\nheuristic = '{heuristic}'"
    )
    arguments = {
        "audit": ["audit", heuristic, *FAMILY],
        "worst-case": ["audit", heuristic, "--worst-case", "--timeout=300"],
        "experiment": ["experiment", "run", "design.toml", "-o", "out", "--workers=2"],
    }
    status, output = stopped(stack, signal.Signals[how], *arguments[command])
    assert status == (130 if how == "SIGINT" else -signal.Signals[how])
    assert b"was optimal" not in output


@pytest.mark.slow
def test_a_dask_worker_stops_the_heuristic_of_an_audit_that_has_gone(stack):
    address, (worker,) = dask_cluster(stack, workers=1)
    Path("answered").touch()
    for heuristic, how in {PROGRAM: signal.SIGKILL, FUNCTION: signal.SIGINT}.items():
        Path("pids").unlink(missing_ok=True)
        stopped(stack, how, "audit", heuristic, *FAMILY, "--count=1", "--scheduler", address)
    assert worker.poll() is None


def test_a_program_that_has_answered_leaves_no_child_behind():
    program = ["sh", "-c", "sleep 300 & echo $! > pids; echo '[]'"]
    assert hfsolve.audit(program, [johnson()], "makespan").rows[0].status == "invalid"
    until(lambda: not survivors(), 30)
