"""The records' part of the results: the columns of residuals.csv, and entries of summary.json."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.estimate.residuals import COMPOSITE, left_out_scores, score_models
from shakegrid.measures import IM
from shakegrid.pipeline.prior import Prior
from shakegrid.pipeline.stations_compared import Compared
from shakegrid.pipeline.stations_conditioner import Conditioner
from shakegrid.records.station_records import NO_VALUE, Records

#: Per measure, each compared entry's expected residual with its place left out, and the sigma of the miss.
LeftOut = Mapping[IM, tuple[Array, Array]]

_SITE_COLUMNS = ("vs30", "repi_km", "rrup_km", "rjb_km")
_MOTION_COLUMNS = ("observed", "predicted", "residual", "loo_predicted", "loo_sigma")


def residual_columns(
    records: Records, compared: Mapping[IM, Compared], left_out: LeftOut, prior: Prior
) -> dict[str, Array]:
    """One row for each entry of the file, in its order."""

    def blank(*names: str) -> dict[str, Array]:
        return {name: np.full(len(records), np.nan) for name in names}

    columns = {
        "station": records.station,
        "lon": records.lon,
        "lat": records.lat,
        "im": np.array([im.name for im in records.im], dtype=object),
        **blank(*_SITE_COLUMNS, *_MOTION_COLUMNS),
        "used": records.usable,
        "reason": records.reason,
        "scored": np.zeros(len(records), dtype=bool),
        **blank("sigma"),
        "recorded": records.value,
        "recorded_component": records.component,
        "vs30_source": np.full(len(records), "", dtype=object),
        **blank(*(model.info.id for model in prior.models)),
    }
    labels = np.array(prior.ground.vs30.labels, dtype=object)
    for im, each in compared.items():
        values = {name: each.sites.inputs[name] for name in _SITE_COLUMNS}
        values |= {"observed": np.exp(each.ln_observed), "scored": each.scored(records)}
        values["vs30_source"] = np.where(
            records.vs30[each.index] > 0, "station", labels[each.sites.vs30_source]
        )
        if each.predictions:
            values |= {name: np.exp(found.ln_median) for name, found in each.predictions.items()}
            values |= {
                "predicted": np.exp(each.estimate.ln_median),
                "residual": each.residual,
                "sigma": each.sigma,
            }
        if im in left_out:
            values |= {
                "loo_predicted": values["predicted"] * np.exp(left_out[im][0]),
                "loo_sigma": left_out[im][1],
            }
        for name, column in values.items():
            columns[name][each.index] = column
    return columns


def counts(records: Records) -> dict[str, Any]:
    """Stations (rows of the file) are used if any of their measures is. Records are counted per measure."""
    used = set(records.row[records.usable].tolist())
    reasons: dict[int, str] = {}
    for row, reason in zip(records.row.tolist(), records.reason.tolist(), strict=True):
        if row not in used and reasons.get(row, NO_VALUE) == NO_VALUE:
            reasons[row] = reason
    by_im: dict[str, Counter[str]] = {im.name: Counter() for im in records.ims}
    for (im, reason), count in Counter(
        zip(records.im.tolist(), records.reason.tolist(), strict=True)
    ).items():
        by_im[im.name][reason] = count
    return {
        **_tally(Counter(reasons.values()) + Counter({"": len(used)})),
        "records": {name: _tally(tally) for name, tally in by_im.items()},
    }


def rejections(stations: Mapping[str, Any]) -> str:
    """The reasons in a result of `counts`, as a phrase."""
    return ", ".join(f"{count:,} {reason}" for reason, count in stations["rejected"].items())


def metrics(each: Compared, scored: Array) -> dict[str, dict[str, Any]]:
    models = {name: each.alone(name, scored) for name in each.predictions}
    return score_models(each.im, np.exp(each.ln_observed[scored]), models, each.alone(None, scored))


def conditioning(
    conditioner: Conditioner | None,
    compared: Mapping[IM, Compared],
    scored: Mapping[IM, Array],
    left_out: LeftOut,
) -> dict[str, dict[str, Any]]:
    """What was fitted for each mapped measure, and how well each record is predicted from the others."""
    entries = {}
    for im, solved in conditioner.solved.items() if conditioner else ():
        rmse = coverage = None
        if im in scored:
            mean, sigma = left_out[im]
            rmse, coverage = left_out_scores((compared[im].residual - mean)[scored[im]], sigma[scored[im]])
        structure = solved.kriging.structure
        entries[im.name] = {
            "stations": len(solved.kriging.evidence),
            "informed_by": [other.name for other in solved.informed_by],
            "loo_records": int(scored[im].sum()) if im in scored else 0,
            "loo_ln_rmse": rmse,
            "loo_coverage_90": coverage,
            "variance_scale": structure.sill,
            "nugget_share": structure.variances[-1] / structure.sill,
            "ranges_km": list(structure.ranges_km[:-1]),
        }
    return entries


def lines(summary: Mapping[str, Any]) -> list[str]:
    stations = summary["stations"]
    aside = f"; set aside: {rejections(stations)}" if stations["rejected"] else ""
    found = [f"Stations: {stations['read']:,} read, {stations['used']:,} used{aside}."]
    for name, entry in summary["conditioning"].items():
        if not entry["loo_records"]:
            found.append(f"{name}: not recorded, so conditioned through {', '.join(entry['informed_by'])}.")
            continue
        before = summary["metrics"][name][COMPOSITE]
        found.append(
            f"{name}: conditioned; event term {before['event_term']:+.2f}. Left-out ln RMSE "
            f"{entry['loo_ln_rmse']:.2f} (models alone {before['ln_rmse']:.2f}), with "
            f"{100 * entry['loo_coverage_90']:.0f} % of {entry['loo_records']:,} inside the 90 % interval."
        )
    if not summary["conditioning"]:
        found.append("The map is not conditioned on the records.")
    return found


def _tally(reasons: Counter[str]) -> dict[str, Any]:
    rejected = sorted(((reason, n) for reason, n in reasons.items() if reason), key=lambda r: (-r[1], r[0]))
    return {"read": reasons.total(), "used": reasons[""], "rejected": dict(rejected)}
