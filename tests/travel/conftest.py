import pytest

from locmodel.travel.paths import costs


@pytest.fixture
def searched(monkeypatch):
    """Networks behave as large ones do, with no full table."""
    monkeypatch.setattr(costs, "TABLE_PAIRS", -1)
