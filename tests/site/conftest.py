import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine


@pytest.fixture
def write_raster(tmp_path):
    """`write_raster(values, west, north, cell)`: the path of a GeoTIFF. Other keywords go to its profile."""

    def write(values, west=10.0, north=45.0, cell=0.1, *, name="raster.tif", set=None, **profile):
        values = np.asarray(values)
        bands = values.reshape(-1, *values.shape[-2:])
        profile = {
            "driver": "GTiff",
            "crs": "EPSG:4326",
            "transform": Affine(cell, 0, west, 0, -cell, north),
            "dtype": values.dtype,
        } | profile
        count, height, width = bands.shape
        (tmp_path / name).unlink(missing_ok=True)
        with rasterio.open(
            tmp_path / name, "w", count=count, height=height, width=width, **profile
        ) as raster:
            raster.write(bands)
            for attribute, value in (set or {}).items():
                setattr(raster, attribute, value)
        return tmp_path / name

    return write
