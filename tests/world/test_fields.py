import numpy as np
import pytest

from chauc_sim.grid.assets import Bus, Unit
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.world.fields import GaussianField


@pytest.mark.parametrize(("vast_from", "tolerance"), [(10_000, 1e-6), (0, 0.06)])
@pytest.mark.parametrize("correlation_km", [125, 1500])
def test_a_field_has_its_stated_correlation(monkeypatch, vast_from, tolerance, correlation_km):
    monkeypatch.setattr("chauc_sim.grid.sizes._VAST_BUSES", vast_from)
    places = np.random.default_rng(0).uniform([30, -104], [35, -96], (400, 2))
    places[1] = places[0]
    buses = tuple(Bus(str(n), *place) for n, place in enumerate(places.tolist()))
    factor = GaussianField(Grid(buses, (), (Unit("g", "0", 0, 1),)), correlation_km).correlate(
        np.eye(400)
    )
    error = np.abs(
        factor.T @ factor - np.exp(-distance_km(places[:, None], places) / correlation_km)
    )
    assert np.quantile(error, 0.99) < tolerance
    assert error.diagonal().max() < tolerance
