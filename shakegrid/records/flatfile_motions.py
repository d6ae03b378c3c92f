"""The recorded motions of one flatfile, in g and cm/s, kept only where they are usable."""

import re

import numpy as np

from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.files.headers import fold
from shakegrid.measures import IM, PGA, sa
from shakegrid.records.flatfile_columns import Fields
from shakegrid.units import ACCELERATION, VELOCITY, recognise_unit

#: A spectrum is usable from this multiple of the record's high-pass corner, as in NGA-West2.
USABLE_ABOVE_HIGHPASS = 1.25
#: No earthquake has shaken the ground harder than these: g for PGA and SA, cm/s for PGV.
GREATEST = {"PGA": 10.0, "SA": 40.0, "PGV": 1000.0}
#: SA at 0.01-0.02 s equals PGA. A file whose median ratio passes this has faulty short periods.
_INFLATED_RATIO = 1.15
_INFLATED_UP_TO_S = 0.1

Motions = dict[IM, Array]


def read_motions(fields: Fields) -> tuple[Motions, Motions, list[str]]:
    """RotD50, RotD100, and what was left out of them."""
    longest_s = _longest_periods_s(fields)
    by_percentile: dict[int, Motions] = {50: {}, 100: {}}
    impossible = unusable = 0
    for (im, percentile), (header, unit) in sorted(_motion_headers(fields).items()):
        values = fields.column(header)
        if fields.layout.log10:
            values = 10 ** np.minimum(values, 30)
        values = values * _factor(fields, im, header, unit)
        too_great = values > GREATEST[im.kind]
        if too_great.sum() > max(2, 0.02 * len(values)):
            raise InputError(
                f"{fields.table.where(int(too_great.argmax()))}: '{header}' is above {GREATEST[im.kind]:g} "
                f"{im.unit} here and in {int(too_great.sum()) - 1:,} more rows, so its unit is not the "
                "one assumed. State the unit in a column map (--columns)."
            )
        wrong = too_great | (values <= 0)
        beyond = ~wrong & np.isfinite(values) & (im.period_s > longest_s * 1.001)
        impossible, unusable = impossible + int(wrong.sum()), unusable + int(beyond.sum())
        by_percentile[percentile][im] = np.where(wrong | beyond, np.nan, values)
    notes = [f"{impossible:,} motions are zero, negative or impossibly large, and are left out"] * bool(
        impossible
    )
    notes += [f"{unusable:,} spectral values lie beyond their record's usable period"] * bool(unusable)
    ratio = _short_period_ratio(by_percentile[50])
    if ratio > _INFLATED_RATIO:
        notes.append(
            f"SA at the shortest period is {ratio:.2f} times PGA (median), where they should be equal: "
            f"periods up to {_INFLATED_UP_TO_S:g} s are left out"
        )
        for motions in by_percentile.values():
            for im in [im for im in motions if im.kind == "SA" and im.period_s <= _INFLATED_UP_TO_S]:
                del motions[im]
    return by_percentile[50], by_percentile[100], notes


def _motion_headers(fields: Fields) -> dict[tuple[IM, int], tuple[str, str | None]]:
    """For each measure and percentile, its header and the unit written in it."""
    found: dict[tuple[IM, int], tuple[str, str | None]] = {
        key: (fields.headers(header)[0], None) for key, header in fields.layout.named_motions.items()
    }
    for pattern in fields.layout.motions:
        for header in fields.table.columns:
            if match := re.fullmatch(pattern, fold(header)):
                parts = match.groupdict()
                found.setdefault((_measure(parts), int(parts.get("rotd") or 50)), (header, parts.get("unit")))
    if not any(percentile == 50 for _, percentile in found):
        raise InputError(
            f"{fields.table.path}: no column holds recorded motions (layout: {fields.layout.name}). Name "
            "them PGA, PGV and SA(1.0), in g and cm/s, or give a column map with --columns."
        )
    return found


def _measure(parts: dict[str, str]) -> IM:
    if parts.get("peak"):
        return IM(parts["peak"].upper())
    number = float(re.sub("[_,]", ".", parts.get("period") or parts["frequency"]))
    if number == 0:
        return PGA
    return sa(number if parts.get("period") else float(f"{1 / number:.3g}"))


def _factor(fields: Fields, im: IM, header: str, written: str | None) -> float:
    kind, known = ("velocity", VELOCITY) if im.kind == "PGV" else ("acceleration", ACCELERATION)
    unit = recognise_unit(written) if written else getattr(fields.layout, kind)
    if unit not in known:
        raise InputError(
            f"{fields.table.path}: the unit of '{header}' is not known. Give one of {', '.join(known)} in "
            "its header, as in PGA (g), or under [units] in the column map, as in "
            f'{kind} = "{next(iter(known))}".'
        )
    return known[unit]


def _longest_periods_s(fields: Fields) -> Array:
    """NaN where the file does not say."""
    highpass_hz = np.fmax(fields.numbers("highpass_hz"), fields.numbers("highpass2_hz"))
    lowest_hz = np.fmax(fields.numbers("lowest_hz"), USABLE_ABOVE_HIGHPASS * highpass_hz)
    return np.fmin(1 / np.maximum(lowest_hz, 1e-6), fields.numbers("longest_period_s"))


def _short_period_ratio(motions: Motions) -> float:
    shortest = [im for im in sorted(motions) if im.kind == "SA" and im.period_s <= 0.02]
    if not shortest or PGA not in motions:
        return 1.0
    ratio = motions[shortest[0]] / motions[PGA]
    return float(np.nanmedian(ratio)) if np.isfinite(ratio).any() else 1.0
