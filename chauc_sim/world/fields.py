"""Gaussian random fields over the buses, with the correlation exp(-km / correlation_km)."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sizes import is_vast
from chauc_sim.support.arrays import Floats, Ints

_NEIGHBOURS = 16
_JITTER = 1e-9  # admits buses that share a place


class GaussianField:
    """Turns independent normal shocks at the buses into correlated ones of unit variance.

    That takes a dense Cholesky factor. On a very large grid each bus is instead conditioned on its
    nearest neighbours among those before it in a random order: the approximation of Vecchia (1988),
    doi:10.1111/j.2517-6161.1988.tb01729.x.
    """

    def __init__(self, grid: Grid, correlation_km: float) -> None:
        self._places, self._correlation_km = grid.bus_places, correlation_km
        self.buses, self._vast = len(grid.buses), is_vast(grid)
        self._factor: Any
        if self._vast:
            self._order = np.random.default_rng(0).permutation(self.buses)
            self._factor, self._conditional_std = self._vecchia_factor(self._order)
        else:
            every = np.arange(self.buses)
            self._factor = np.linalg.cholesky(self._covariance(every)).T
        self._line_scale = 1 / np.sqrt(2 + 2 * self._correlation(grid.from_bus, grid.to_bus))
        self._ends = grid.from_bus, grid.to_bus

    @classmethod
    def of(cls, grid: Grid, correlation_km: float) -> "GaussianField":
        kept: dict[float, GaussianField] = vars(grid).setdefault("_fields", {})
        if correlation_km not in kept:
            kept[correlation_km] = cls(grid, correlation_km)
        return kept[correlation_km]

    def correlate(self, shocks: Floats) -> Floats:
        """Buses run along the last axis."""
        rows = shocks.reshape(-1, self.buses)
        if not self._vast:
            return np.asarray(rows @ self._factor).reshape(shocks.shape)
        field = np.zeros(rows.shape)
        field[:, self._order] = self._factor.solve((rows * self._conditional_std).T).T
        return field.reshape(shocks.shape)

    def at_lines(self, field: Floats) -> Floats:
        """Halfway between each line's ends, with unit variance again."""
        return np.asarray(
            (field[..., self._ends[0]] + field[..., self._ends[1]]) * self._line_scale
        )

    def _correlation(self, a: Ints, b: Ints) -> Floats:
        return np.exp(-distance_km(self._places[a], self._places[b]) / self._correlation_km)

    def _covariance(self, buses: Ints) -> Floats:
        own = _JITTER * np.eye(buses.shape[-1])
        return self._correlation(buses[..., None], buses[..., None, :]) + own

    def _vecchia_factor(self, order: Ints) -> tuple[Any, Floats]:
        """x[n] - weights . x[neighbours] = conditional_std * shock[n], as a triangular system."""
        latitude, longitude = np.radians(self._places[order]).T
        around = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
        points = np.column_stack([*around, np.sin(latitude)])
        rows: list[Any] = [sparse.eye_array(1, self.buses)]
        conditional_std, done = np.ones(self.buses), 1
        while done < self.buses:
            # Each batch looks only at the batches before it, and is small beside them.
            batch = np.arange(done, min(done + 1 + done // 20, self.buses))
            count = min(_NEIGHBOURS, done)
            near = KDTree(points[:done]).query(points[batch], [*range(1, count + 1)])[1]
            shared = self._correlation(order[batch, None], order[near])
            weights = np.linalg.solve(self._covariance(order[near]), shared[..., None])[..., 0]
            conditional_std[batch] = np.sqrt((1 - (weights * shared).sum(axis=1)).clip(0))
            values = np.column_stack([-weights, np.ones(len(batch))]).ravel()
            where = (batch - done).repeat(count + 1), np.column_stack([near, batch]).ravel()
            rows.append(sparse.coo_array((values, where), (len(batch), self.buses)))
            done += len(batch)
        system = sparse.csc_array(sparse.vstack(rows))
        return splu(system, permc_spec="NATURAL", diag_pivot_thresh=0), conditional_std
