import os

# Two test workers with a BLAS thread pool each would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A test's daemon must not ask the developer's own system to stay awake.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={os.devnull}"

import pytest
from hypothesis import settings

from tests.support.outside import require_posix

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if needs := item.get_closest_marker("posix"):
        require_posix(*needs.args)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that the tests need, so a skip there means a broken set-up."""
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _rescue_place(tmp_path_factory):
    """What a test's full disk refuses must not land in the developer's home folder."""
    os.environ["RHOPHI_RESCUE"] = str(tmp_path_factory.mktemp("rescue"))
