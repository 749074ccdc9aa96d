import pytest

from hfsolve import _race
from hfsolve.models.bounds.relaxation import Relaxation, job_bound


@pytest.fixture(autouse=True)
def no_stored_optima(tmp_path, monkeypatch):
    monkeypatch.setenv("HFSOLVE_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def weak_bounds(monkeypatch):
    """Only the job bound, so that it is the solver under test that must find the proof."""
    monkeypatch.setattr(_race, "counting_bound", lambda *problem: job_bound(Relaxation(*problem)))
