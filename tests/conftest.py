import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def mirror():
    """The folder of real data, laid out as `--mirror` expects."""
    folder = os.environ.get("ECGFLOW_MIRROR")
    if not folder:
        pytest.skip("ECGFLOW_MIRROR is not set")
    return Path(folder).resolve()
