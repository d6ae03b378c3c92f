"""summary.json: what was run, on what, and with what result."""

import hashlib
import json
import platform
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from shakegrid.files.plain import plain
from shakegrid.pipeline.origin import is_scenario
from shakegrid.pipeline.run import Run
from shakegrid.pipeline.tally import Tally
from shakegrid.products.folder import files_in
from shakegrid.scenario.schema import Scenario
from shakegrid.version import __version__

FORMAT_VERSION = 1

#: A larger file is identified by its size and samples of it, so that a global raster costs no time.
_WHOLE_CHECKSUM_BYTES = 32 << 20
_SAMPLE_COUNT, _SAMPLE_BYTES = 64, 1 << 16


def summarise(run: Run, tally: Tally, *, gridded: bool) -> dict[str, Any]:
    """Everything but the warnings and the list of files, which are known last."""
    event, rupture, prior, grid = run.event, run.rupture, run.prior, run.grid
    counted = zip(prior.ground.vs30.labels, tally.vs30_counts(prior), strict=True)
    summary = {
        "format_version": FORMAT_VERSION,
        "name": run.scenario.name,
        "kind": "scenario" if is_scenario(run.scenario) else "actual",
        "created": datetime.now(UTC).replace(microsecond=0),
        "event": {**vars(event), "mechanism": event.mechanism, "id": run.scenario.event.id},
        "rupture": {
            name: getattr(rupture, name)
            for name in ("finite", "description", "strike", "dip", "ztor_km", "width_km", "length_km")
        },
        "notes": run.notes,
        "grid": {
            "crs": grid.crs_text,
            "width": grid.width,
            "height": grid.height,
            "cell_km": round(grid.cell_km, 3),
            "radius_km": grid.radius_km,
            "cells": tally.count,
            "bounds": [round(edge, 5) for edge in grid.lonlat_bounds],
        }
        if gridded
        else None,
        "vs30": {"sources": [{"source": label, "cells": count} for label, count in counted if count]},
        "models": [
            {name: getattr(model.info, name) for name in ("id", "title", "citation", "component")}
            for model in prior.models
        ],
        "component": prior.component,
        "mean": prior.mean,
        "weights": {im.name: {m: w._asdict() for m, w in row.items()} for im, row in run.weights.items()},
        "peaks": {
            str(run.layers[name].im): {
                "value": float(f"{peak.value:.5g}"),
                "unit": run.layers[name].unit,
                "lon": round(peak.lon, 4),
                "lat": round(peak.lat, 4),
            }
            for name, peak in tally.peaks.items()
        },
        "stations": {"read": 0, "used": 0, "rejected": {}},
        "metrics": {},
        **(run.assimilation.summary if run.assimilation else {}),
        "scenario": _resolved_scenario(run),
        "versions": _versions(),
        "inputs": {
            str(path): checksum(path)
            for path in dict.fromkeys([*input_files(run.scenario), *prior.ground.vs30.files])
        },
    }
    return plain(summary)


def write_summary(summary: dict[str, Any], warnings: list[str], folder: Path) -> None:
    """Complete `summary` with the warnings and the files in `folder`, and write it there."""
    summary |= {"warnings": list(warnings), "files": sorted([*files_in(folder), "summary.json"])}
    text = json.dumps(plain(summary), indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="ascii")


def input_files(scenario: Scenario) -> list[Path]:
    """The local files that a scenario names, with the companions of a shapefile."""
    site, output = scenario.site, scenario.output
    named = [scenario.rupture.file, scenario.stations.file, *site.vs30, *(scenario.models.use or ())]
    named += [site.z1pt0_m, site.z2pt5_km, site.d1400_m, site.elevation_m]
    named += [output.sites, output.population, output.towns, output.rotd100]
    paths = [Path(name) for name in named if isinstance(name, str) and Path(name).is_absolute()]
    paths += [path.with_suffix(end) for path in paths if path.suffix == ".shp" for end in (".dbf", ".prj")]
    return [path for path in paths if path.is_file()]


def checksum(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= _WHOLE_CHECKSUM_BYTES:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
        digest = hashlib.sha256(str(size).encode())
        for index in range(_SAMPLE_COUNT):
            file.seek(index * (size - _SAMPLE_BYTES) // (_SAMPLE_COUNT - 1))
            digest.update(file.read(_SAMPLE_BYTES))
    return f"sampled-sha256:{digest.hexdigest()}"


def _resolved_scenario(run: Run) -> dict[str, Any]:
    """The scenario with every default filled in, so that it gives this result again."""
    tables = msgspec.to_builtins(run.scenario)
    tables["event"] |= vars(run.event)
    tables["grid"]["radius_km"] = run.grid.radius_km
    tables["models"]["use"] = tables["models"]["use"] or [model.info.id for model in run.prior.models]
    tables["output"]["ims"] = [im.name for im in run.ims]
    return tables


def _versions() -> dict[str, str]:
    import pyproj
    import rasterio

    return {
        "shakegrid": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "rasterio": rasterio.__version__,
        "gdal": rasterio.__gdal_version__,
        "proj": pyproj.proj_version_str,
    }
