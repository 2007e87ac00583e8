import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public reference data."""
    folder = os.environ.get("LOCMODEL_DATA")
    if not folder:
        pytest.skip("set LOCMODEL_DATA to the folder of reference data (docs/benchmarks.md)")
    return Path(folder).resolve()
