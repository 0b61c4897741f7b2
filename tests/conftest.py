import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """Real files that may not be redistributed with the project."""
    folder = os.environ.get("FIELDKIT_REFERENCE_DATA")
    if not folder:
        pytest.skip("FIELDKIT_REFERENCE_DATA does not name the folder of real files")
    return Path(folder)


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a simulator or a server."""
    return (yield) + 1


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FIELDKIT_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped although FIELDKIT_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture
def db(tmp_path):
    return tmp_path / "day.db"


@pytest.fixture(scope="session")
def postgres():
    from tests.lab.servers import Postgres  # Not on the emulated Pi.

    server = Postgres()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgres"])
def target(request, tmp_path):
    """A lab that has no tables yet."""
    if request.param == "sqlite":
        return str(tmp_path / "lab.db")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def new_box(tmp_path):
    from tests.lab.boxes import Box

    paths = (tmp_path / f"box{number}.db" for number in count())
    with ExitStack() as boxes:
        yield lambda clone_of=None: boxes.enter_context(
            clone_of.clone(next(paths)) if clone_of else Box(next(paths))
        )


@pytest.fixture
def box(new_box):
    return new_box().begin()
