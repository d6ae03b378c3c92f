import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from shakegrid.cli.main import cli

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(os.environ.get("SHAKEGRID_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """`shared("data/events/index.csv")`: a file of other people's data. The test skips where it is absent."""

    def find(relative):
        path = SHARED / relative
        if not path.exists():
            pytest.skip(f"needs {relative}, third-party data that is not part of the repository")
        return path

    return find


@pytest.fixture(scope="session", autouse=True)
def no_outside_services(tmp_path_factory):
    """Keep tests off the user's cache, and off every server but their own: the default URLs are blanked."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHAKEGRID_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("SHAKEGRID_VS30_URL", "unset-in-tests")
        patch.setenv("SHAKEGRID_COMCAT_URL", "unset-in-tests")
        yield


@pytest.fixture(scope="session")
def shakegrid_cli():
    """`shakegrid_cli("run", name, "-o", folder)`: click's result. An unexpected exception fails the test."""

    def invoke(*arguments):
        return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)

    return invoke
