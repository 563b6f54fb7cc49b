import pytest

from chauc_sim.store import kept


@pytest.fixture(autouse=True)
def _share_what_is_learnt(monkeypatch):
    """Dozens of short runs screen the built-in case and learn its errors. Once is enough."""
    monkeypatch.setattr(kept, "LEAST_LINE_HOURS", 0)
