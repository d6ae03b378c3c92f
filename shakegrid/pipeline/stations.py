"""What a run learns from station records: residuals, scores, likelihood weights and the conditioned field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from shakegrid.arrays import Array
from shakegrid.estimate.correlation import between_measures
from shakegrid.estimate.residuals import llh
from shakegrid.estimate.weights import Weight, llh_weights
from shakegrid.measures import IM
from shakegrid.notices import warn
from shakegrid.pipeline import stations_report as report
from shakegrid.pipeline.prior import Prior
from shakegrid.pipeline.stations_compared import Compared, compare, screen
from shakegrid.pipeline.stations_conditioner import Conditioner
from shakegrid.records.screening import check_positions
from shakegrid.records.station_records import Records
from shakegrid.records.station_repeats import merge_repeats
from shakegrid.records.stations import read_stations
from shakegrid.scenario.schema import StationsTable

#: Past this many stations, left-out predictions are made only for the measures that are mapped.
MAX_STATIONS_TO_CHECK_ALL = 2000


@dataclass(frozen=True)
class Assimilation:
    prior: Prior  # reweighted, if likelihood weights were asked for
    weights: dict[IM, dict[str, Weight]]  # the likelihood weights, or nothing
    residuals: dict[str, Array]  # the columns of residuals.csv
    summary: dict[str, Any]  # stations, metrics and conditioning, for summary.json
    lines: list[str]  # the same in brief, for the terminal
    conditioner: Conditioner | None


def assimilate(table: StationsTable, prior: Prior, *, likelihood: bool = False) -> Assimilation:
    assert table.file is not None
    records = read_stations(
        Path(table.file), units=table.units, component=table.component, encoding=table.encoding
    )
    return assimilate_records(records, table, prior, likelihood=likelihood)


def assimilate_records(
    records: Records, table: StationsTable, prior: Prior, *, likelihood: bool = False
) -> Assimilation:
    check_positions(records, prior.event.lon, prior.event.lat)
    if not table.keep_repeats:
        records = merge_repeats(records)
    compared = compare(records, prior)
    records = screen(records, compared, table.check_units)
    scored = {im: mask for im, each in compared.items() if (mask := each.scored(records)).any()}
    if not scored:
        reasons = report.rejections(report.counts(records)) or "the file has none"
        warn(
            f"{records.source}: no record is usable ({reasons}), "
            f"so the map is unconditioned{' and the models have equal weights' if likelihood else ''}."
        )

    weights = _likelihood_weights(prior, compared, scored) if likelihood and scored else {}
    if weights:
        prior = prior.with_weights({im: {m: w.weight for m, w in row.items()} for im, row in weights.items()})
        compared = {im: replace(each, prior=prior) for im, each in compared.items()}

    conditioner = Conditioner(prior, records, compared) if table.condition and scored else None
    left_out = {}
    if conditioner is not None:
        check_all = len(conditioner.stations) <= MAX_STATIONS_TO_CHECK_ALL
        left_out = {
            im: conditioner.left_out(im)
            for im, each in compared.items()
            if each.predictions and (check_all or im in prior.ims)
        }
    reported = [im for im in scored if im in prior.ims] or list(scored)
    summary = {
        "stations": report.counts(records),
        "metrics": {im.name: report.metrics(compared[im], scored[im]) for im in reported},
        "conditioning": report.conditioning(conditioner, compared, scored, left_out),
    }
    columns = report.residual_columns(records, compared, left_out, prior)
    return Assimilation(prior, weights, columns, summary, report.lines(summary), conditioner)


def _likelihood_weights(
    prior: Prior, compared: Mapping[IM, Compared], scored: Mapping[IM, Array]
) -> dict[IM, dict[str, Weight]]:
    """Scherbaum's weights. A measure with no records borrows the LLH of the recorded one most like it."""
    scores = {
        im: {
            name: llh(compared[im].ln_observed[mask], compared[im].alone(name, mask))
            for name in compared[im].predictions
        }
        for im, mask in scored.items()
    }
    weights = {}
    for im in sorted({*prior.ims, *scored}):
        models = list(prior.weights_for(im))
        covering = [other for other in scores if scores[other].keys() >= set(models)]
        if not covering:
            warn(
                f"No recorded measure is given by all the models of {im}, so they have equal weights for it."
            )
            continue
        nearest = max(covering, key=lambda other: (other == im, between_measures([im, other])[0, 1]))
        weights[im] = llh_weights({name: scores[nearest][name] for name in models}, exclude=False)
    return weights
