"""How long `auto` waits for its search when nothing is compiled, on a plain shop and one with bins.

Each Python that is named, such as that of another release, takes its turn after this one. Exits 1
if this one waits for longer than the target.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import hfsolve
from hfsolve import Family

TARGET_SECONDS = 20
SHOPS = {"plain": Family(jobs=40, stages=4), "with bins": Family(jobs=40, stages=4, bins=3)}


def seconds_to_the_search(python: str, family: Family) -> float:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        hfsolve.write(hfsolve.generate(family), shop := Path(folder, "shop.json"))
        command = [python, "-m", "hfsolve", "solve", shop, "--objective", "total-flow"]
        environment, began = os.environ | {"HFSOLVE_CACHE": folder}, time.monotonic()
        run = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        while not any(Path(folder).rglob("*search.ready")):
            if run.poll() is not None:
                raise SystemExit("the run ended before its search was compiled")
            time.sleep(0.2)
        seconds = time.monotonic() - began
        for process in [*run.children(recursive=True), run]:
            with suppress(psutil.Error):
                process.kill()
        run.wait()
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*")
    pythons, longest = [sys.executable, *parser.parse_args().pythons], 0.0
    for name, family in SHOPS.items():
        waits = [seconds_to_the_search(python, family) for python in pythons]
        print(f"{name}: {', '.join(f'{wait:.1f} s' for wait in waits)}", flush=True)
        longest = max(longest, waits[0])
    return int(longest > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
