import os
import shutil

import pytest

from hfsolve.models.bounds.relaxation import Relaxation, job_bound
from hfsolve.solving import incumbent, kernels
from hfsolve.validation.gaps.audit import references


def pytest_configure(config):
    """Compile before any test runs, and into the project's own cache."""
    os.environ["HFSOLVE_CACHE"] = str(config.cache.mkdir("hfsolve"))
    if not all(map(kernels.is_compiled, kernels.PARTS)):
        kernels.compile_kernels()


@pytest.fixture(autouse=True)
def no_stored_optima(tmp_path, monkeypatch):
    monkeypatch.setattr(references, "cache_home", lambda: tmp_path / "cache")


@pytest.fixture
def weak_bounds(monkeypatch):
    """Only the job bound, so that it is the solver under test that must find the proof."""
    monkeypatch.setattr(
        incumbent, "counting_bound", lambda *problem: job_bound(Relaxation(*problem))
    )


@pytest.fixture
def installed():
    """Skips a test whose solver is missing, except in `.ci/run`, which installs them."""

    def need(solver):
        program = {"cbc": "cbc", "glpk": "glpsol"}[solver]
        if not shutil.which(program) and not os.environ.get("HFSOLVE_ALL_SOLVERS"):
            pytest.skip(f"{program} is not installed")

    return need
