import os
import shutil

import pytest

from hfsolve import UnsupportedError
from hfsolve.models.bounds.relaxation import Relaxation, job_bound
from hfsolve.solving import incumbent, kernels
from hfsolve.solving.portfolio.scheduler import Scheduler
from hfsolve.validation.gaps.audit import references


def pytest_configure(config):
    """Compile before any test runs, and into the project's own cache."""
    os.environ["HFSOLVE_CACHE"] = str(config.cache.mkdir("hfsolve"))
    list(kernels.compile_in_parallel())


@pytest.fixture(autouse=True)
def no_stored_optima(tmp_path, monkeypatch):
    monkeypatch.setattr(references, "cache_home", lambda: tmp_path / "cache")


@pytest.fixture(autouse=True)
def loud_engines(request, monkeypatch):
    """A user gets a note when an engine crashes. That would hide the crash from a test."""
    drop = Scheduler._drop

    def drop_or_raise(scheduler, account, error):
        if not isinstance(error, UnsupportedError):
            raise error
        drop(scheduler, account, error)

    if "engines_may_crash" not in request.fixturenames:
        monkeypatch.setattr(Scheduler, "_drop", drop_or_raise)


@pytest.fixture
def engines_may_crash():
    """Switches `loud_engines` off."""


@pytest.fixture
def weak_bounds(monkeypatch):
    """Only the job bound, so that it is the solver under test that must find the proof."""
    monkeypatch.setattr(
        incumbent, "counting_bound", lambda *problem: job_bound(Relaxation(*problem))
    )


@pytest.fixture(scope="session")
def installed():
    """Skips a test whose program is missing, except in `.ci/run`, which installs them all."""

    def need(name):
        program = {"glpk": "glpsol"}.get(name, name)
        if not shutil.which(program) and not os.environ.get("HFSOLVE_ALL_SOLVERS"):
            pytest.skip(f"{program} is not installed")
        return shutil.which(program)

    return need


@pytest.fixture(scope="module")
def browser(installed):
    """Headless Chromium, away from the time zone of the plans, and with no network."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = installed("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1400,1200"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)  # Root needs it.
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(installed("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})
        driver.set_network_conditions(offline=True, latency=0, throughput=1)
        yield driver
