import os
from pathlib import Path

import pytest

from helpers import ecgflow


@pytest.fixture(scope="session")
def mirror():
    """The folder of real data, laid out as `--mirror` expects."""
    folder = os.environ.get("ECGFLOW_MIRROR")
    if not folder:
        pytest.skip("ECGFLOW_MIRROR is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def beside_mirror(mirror):
    """Finds the optional folders `samples` and `cohorts`, beside the mirror."""

    def find(name):
        if not (mirror.parent / name).exists():
            pytest.skip(f"there is no {name} beside the mirror")
        return mirror.parent / name

    return find


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A workdir in which the whole demo has run. Mark its tests `xdist_group("demo")`."""
    workdir = tmp_path_factory.mktemp("demo")
    ecgflow("demo", "--workdir", workdir, "--cores", 2)
    return workdir
