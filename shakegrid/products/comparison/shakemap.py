"""A finished shakemap from anywhere, in the terms that a comparison needs."""

from collections.abc import Callable
from dataclasses import dataclass

from shakegrid.arrays import Array
from shakegrid.measures import IM, Component
from shakegrid.site.grid import Grid
from shakegrid.source.event import Event


@dataclass(frozen=True)
class Shakemap:
    label: str  # the path, as the user gave it
    event: Event
    component: Component
    is_component_stated: bool
    grid: Grid
    #: Each gives a measure's median in g or cm/s, with NaN where there is none.
    readers: dict[IM, Callable[[], Array]]
    #: The height of a row, where that is not `grid.cell`: ShakeMap's spacings differ a little.
    row_height: float | None = None

    def rows_columns(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """Fractional positions, whole at the centres of the cells."""
        grid = self.grid
        x, y = grid.project(lon.astype(float), lat.astype(float))
        return (grid.north - y) / (self.row_height or grid.cell) - 0.5, (x - grid.west) / grid.cell - 0.5
