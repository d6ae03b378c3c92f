"""The tables and keys of a scenario file, with their types and ranges."""

from datetime import datetime
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct, field

from shakegrid.estimate.composite import Mean
from shakegrid.measures import Component
from shakegrid.site.grid_layout import MAX_RADIUS_KM
from shakegrid.source.event import Mechanism, Tectonic

Product = Literal["geotiff", "png", "sites", "netcdf", "contours", "kmz", "gridxml", "html"]
PRODUCTS: tuple[Product, ...] = get_args(Product)

Magnitude = Annotated[float, Meta(ge=2, le=9.7)]
Text = Annotated[str, Meta(min_length=1, max_length=4096)]
Name = Annotated[str, Meta(min_length=1, max_length=200)]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class EventTable(Table, frozen=True, kw_only=True):
    lon: Annotated[float, Meta(ge=-180, le=360)]
    lat: Annotated[float, Meta(ge=-90, le=90)]
    depth_km: Annotated[float, Meta(ge=-5, le=750)] | None = None
    mw: Magnitude | None = None
    ms: Magnitude | None = None
    time: datetime | None = None
    rake: Annotated[float, Meta(ge=-180, le=360)] | None = None
    mechanism: Mechanism | None = None
    tectonic: Tectonic | None = None
    region: Name | None = None
    id: Name | None = None
    kind: Literal["scenario", "actual"] | None = None


class RuptureTable(Table, frozen=True, kw_only=True):
    file: Text | None = None
    strike: Annotated[float, Meta(ge=-180, le=360)] | None = None
    dip: Annotated[float, Meta(gt=0, le=90)] | None = None
    length_km: Annotated[float, Meta(gt=0, le=2000)] | None = None
    width_km: Annotated[float, Meta(gt=0, le=500)] | None = None
    ztor_km: Annotated[float, Meta(ge=0, le=750)] | None = None
    trace: list[list[float | list[float]]] | None = None  # one line of [lon, lat], or a list of lines


class GridTable(Table, frozen=True, kw_only=True):
    radius_km: Annotated[float, Meta(gt=0, le=MAX_RADIUS_KM)] | None = None
    bounds: tuple[float, float, float, float] | None = None
    cell_km: Annotated[float, Meta(ge=0.001, le=100)] = 1.0
    crs: Text | None = None


class SiteTable(Table, frozen=True, kw_only=True):
    vs30: Annotated[list[Text | float], Meta(max_length=32)] = []
    z1pt0_m: Text | Annotated[float, Meta(ge=0, le=10_000)] | None = None
    z2pt5_km: Text | Annotated[float, Meta(ge=0, le=20)] | None = None
    d1400_m: Text | Annotated[float, Meta(ge=0, le=10_000)] | None = None
    elevation_m: Text | Annotated[float, Meta(ge=-500, le=9000)] | None = None


class ModelsTable(Table, frozen=True, kw_only=True):
    use: Annotated[list[Text], Meta(min_length=1, max_length=64)] | None = None
    weights: Literal["equal", "information", "likelihood"] | dict[str, float] = "equal"
    mean: Mean = "geometric"


class StationsTable(Table, frozen=True, kw_only=True):
    file: Text | None = None
    units: Name | None = None
    component: Component | None = None
    encoding: Name | None = None
    condition: bool = True
    keep_repeats: bool = False
    check_units: bool = True


class OutputTable(Table, frozen=True, kw_only=True):
    ims: Annotated[list[Name], Meta(min_length=1, max_length=40)] | None = None
    component: Component = "rotd50"
    rotd100: Text = "directionality"  # or "shahi-baker", or a trained file
    products: Annotated[list[Product], Meta(min_length=1)] = field(default_factory=lambda: ["geotiff", "png"])
    per_model: bool = False
    exceed: dict[str, Annotated[list[float | Name], Meta(max_length=20)]] = {}
    sites: Text | None = None
    population: Text | None = None
    towns: Text | None = None
    units: Name = "g"
    cog: bool = False
    mask_water: bool = False
    vectors: list[Literal["geojson", "shapefile"]] = []
    realizations: Annotated[int, Meta(ge=0, le=10_000)] = 0
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)] = 0

    @property
    def sites_only(self) -> bool:
        """Whether no product needs the grid."""
        return set(self.products) == {"sites"}


class Scenario(Table, frozen=True, kw_only=True):
    """A checked scenario, with absolute paths. Make one with `load_scenario`."""

    name: Name
    description: str = ""
    event: EventTable
    rupture: RuptureTable = field(default_factory=RuptureTable)
    grid: GridTable = field(default_factory=GridTable)
    site: SiteTable = field(default_factory=SiteTable)
    models: ModelsTable = field(default_factory=ModelsTable)
    stations: StationsTable = field(default_factory=StationsTable)
    output: OutputTable = field(default_factory=OutputTable)


TABLES: dict[str, type[Table]] = {
    "event": EventTable,
    "rupture": RuptureTable,
    "grid": GridTable,
    "site": SiteTable,
    "models": ModelsTable,
    "stations": StationsTable,
    "output": OutputTable,
}
