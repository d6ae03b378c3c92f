"""Predictions for a table whose rows are of many earthquakes, such as a flatfile."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.models.base import SITE_INPUTS, Model, Prediction, Quake
from shakegrid.progress import track

#: Columns named as the fields of `Quake` and as `SITE_INPUTS`. Others are ignored.
Columns = Mapping[str, Array]

_TEXT_FIELDS = ("tectonic", "region")
#: NaN in these means "unknown", which every model that takes them allows.
_MAY_BE_UNKNOWN = ("rake", "azimuth_deg", "finite", *_TEXT_FIELDS)
#: These are zero for a point source.
_FINITE_ONLY = ("rx_km", "ry0_km")


def predict_rows(model: Model, columns: Columns, ims: Sequence[IM]) -> dict[IM, Prediction]:
    """ln median, tau and phi as float64 arrays, one value per row. NaN where a needed input is missing."""
    results = {im: Prediction(*np.full((3, _row_count(columns)), np.nan)) for im in ims}
    for quake, sites, rows in track(list(earthquakes(model, columns)), f"Predicting with {model.info.id}"):
        for im, prediction in model.predict(quake, sites, ims).items():
            for whole, part in zip(results[im], prediction, strict=True):
                np.put(np.asarray(whole), rows, part)
    return results


def missing_inputs(model: Model, columns: Columns) -> dict[str, Array]:
    """For each needed input that some rows lack, a mask of those rows."""
    everywhere = np.ones(_row_count(columns), dtype=bool)
    missing = {}
    for name in model.info.needs:
        if name in _MAY_BE_UNKNOWN:
            continue
        lacking = ~np.isfinite(np.asarray(columns[name], dtype=float)) if name in columns else everywhere
        if name in _FINITE_ONLY and "finite" in columns:
            lacking = lacking & (np.asarray(columns["finite"]) != 0)
        if lacking.any():
            missing[name] = lacking
    return missing


def earthquakes(model: Model, columns: Columns) -> Iterator[tuple[Quake, dict[str, Array], Array]]:
    """The rows that have what `model` needs, by earthquake: its inputs, its sites and their row numbers."""
    usable = np.ones(_row_count(columns), dtype=bool)
    for lacking in missing_inputs(model, columns).values():
        usable &= ~lacking
    if not usable.any():
        return
    wanted = {*model.info.needs, *model.info.optional}
    site_columns = {name: np.asarray(columns[name], dtype=float) for name in SITE_INPUTS if name in columns}
    for name in wanted.intersection(SITE_INPUTS).difference(site_columns):
        site_columns[name] = np.full(len(usable), np.nan)
    fields = {name: np.asarray(columns[name]) for name in Quake.__dataclass_fields__ if name in columns}
    for rows in _group(fields, np.flatnonzero(usable)):
        quake = _quake({name: values[rows[0]] for name, values in fields.items()})
        sites = {name: values[rows] for name, values in site_columns.items()}
        if not quake.finite:
            sites |= {name: np.zeros(len(rows)) for name in _FINITE_ONLY}
        yield quake, sites, rows


def _row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def _group(fields: Columns, rows: Array) -> list[Array]:
    """`rows`, split into those that agree in every field."""
    label = np.zeros(len(rows), dtype=np.int64)
    for name, values in fields.items():
        codes = np.unique(values[rows].astype(str if name in _TEXT_FIELDS else float), return_inverse=True)[1]
        label = np.unique(label * len(rows) + codes, return_inverse=True)[1]
    order = np.argsort(label, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(label[order])) + 1)


def _quake(values: Mapping[str, Any]) -> Quake:
    """An earthquake from one row. A blank keeps the field's default."""
    given: dict[str, Any] = {"mw": math.nan}
    for name, value in values.items():
        if name in _TEXT_FIELDS:
            if isinstance(value, str) and value:
                given[name] = str(value)
        elif value is not None and not math.isnan(value):
            given[name] = bool(value) if name == "finite" else float(value)
    return Quake(**given)
