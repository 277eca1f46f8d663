import pytest

from ivs_core.solver.batch import compiled


@pytest.fixture
def one_lane(monkeypatch):
    """As for a large system. It spares a test the compilation for several lanes."""
    monkeypatch.setattr(compiled, "_MOST_UNKNOWNS_IN_LANES", 0)
