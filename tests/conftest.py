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


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache of street travel."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCMODEL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
