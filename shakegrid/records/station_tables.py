"""Stations from a table: OpenQuake's CSV, or somebody's own spreadsheet or GIS layer."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shakegrid import notices
from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.files.headers import key
from shakegrid.files.numbers import is_blank
from shakegrid.files.table import Table
from shakegrid.measures import IM, PGA, PGV
from shakegrid.records import station_headers as names
from shakegrid.records import station_records as reasons
from shakegrid.records.station_channels import (
    COMPONENT_NAMES,
    FELT_NETWORKS,
    Amplitude,
    Station,
    channel_fault,
    check_count,
    component_of,
    is_flagged,
    judge,
)
from shakegrid.records.station_headers import Heading
from shakegrid.records.station_units import Units, units_of
from shakegrid.units import VELOCITY, recognise_unit

_FELT_KINDS = FELT_NETWORKS | {"macroseismic", "felt", "feltreport"}
_NOT_FLAGS = ("ok", "good", "no", "n", "正常")
_NOT_USED = ("0", "false", "no", "n", "否")
_MISSING_CODES = (-999.0, -9999.0, -99999.0, -999.9, -999.99, -12345.0)


def from_table(table: Table, units: Units, component: str | None) -> list[Station]:
    """One station for each row. `component` picks among columns that give a measure in several."""
    check_count(len(table), 0, units.source)
    stations = _stations(table)
    headings = [heading for column in table.columns if (heading := names.parse_heading(column))]
    measure, value = table.find(*names.MEASURE), table.find(*names.VALUE)
    if measure and value:
        filled = _long_layout(table, measure, value, units)
    else:
        values = _value_headings(table, headings, units, component)
        check_count(len(table), len(table) * len(values), units.source)
        filled = (pair for heading in values for pair in _column(table, heading, headings, units))
        if not values:
            stations = [replace(station, reason=reasons.FELT_REPORT) for station in stations]
    for index, amplitude in filled:
        stations[index].amplitudes.append(amplitude)
    if channel := _channel_column(table):
        _compare_channel_rows(stations, table.text(channel))
    return stations


def _stations(table: Table) -> list[Station]:
    lon, lat = table.positions(strict=False)
    column = table.find(*names.VS30)
    vs30 = table.numbers(column, strict=False) if column else np.full(len(table), np.nan)
    labels = _text(table, table.find(*names.STATION))
    stations = [
        Station(row, label or f"row {row}", *numbers)
        for row, label, *numbers in zip(
            table.row_numbers, labels, lon.tolist(), lat.tolist(), vs30.tolist(), strict=True
        )
    ]
    flags, uses, kinds, networks = (
        _text(table, table.find(*spellings))
        for spellings in (names.FLAG, names.USE, names.KIND, names.NETWORK)
    )
    for station, flag, use, kind, network in zip(stations, flags, uses, kinds, networks, strict=True):
        if {key(kind), key(network), station.name.partition(".")[0].lower()} & _FELT_KINDS:
            station.reason = reasons.FELT_REPORT
        elif _is_flag(flag) or use.lower() in _NOT_USED:
            station.reason = reasons.FLAGGED
    return stations


def _value_headings(
    table: Table, headings: list[Heading], units: Units, component: str | None
) -> list[Heading]:
    """The columns to read: for each measure, the station's own value if there is one, else its channels."""
    groups: dict[IM, list[Heading]] = {}
    values = [heading for heading in headings if heading.role == "value"]
    for heading in values:
        if (heading.clear and any(table.cells[heading.column])) or (heading.clear and not len(table)):
            im = heading.im or _measure_of_channels(table, values, units)
            if im is not None:
                groups.setdefault(im, []).append(replace(heading, im=im))
    unread = ", ".join(
        f"'{h.column}'" for h in values if (h.im not in groups and not h.clear) or not (h.im or groups)
    )
    if not groups and (unread or not (table.find(*names.INTENSITY) or values)):
        raise InputError(
            f"{table.path} has no column that is clearly a recorded PGA, PGV or SA (it has "
            f"{unread or table.describe_columns()}). Name it by its measure and unit, as in 'PGA (gal)', "
            "'PGA EW (g)', 'PGV (cm/s)' or 'SA(1.0) (g)'."
        )
    if unread:
        notices.warn(f"{table.path}: {unread[:300]} not read. To use a column, name it as in 'PGV (cm/s)'.")
    return [heading for group in groups.values() for heading in _preferred(table, group, component)]


def _measure_of_channels(table: Table, values: list[Heading], units: Units) -> IM | None:
    """What columns named only EW, NS and UD hold, if the one unit that is stated tells."""
    stated = names.units_in_title(table.title) or units.option
    if len(stated) != 1 or any(heading.im and heading.clear for heading in values):
        return None
    return PGV if stated[0] in VELOCITY else PGA


def _preferred(table: Table, group: list[Heading], component: str | None) -> list[Heading]:
    def having(*channels: str | None) -> list[Heading]:
        return [h for h in group if COMPONENT_NAMES.get(h.channel, h.channel) in channels]

    channels = [h for h in group if h.channel not in ("", names.VECTOR, *COMPONENT_NAMES)]
    horizontals = [h for h in channels if not channel_fault(h.channel)]
    plain = having("")
    if plain and horizontals and _includes_vertical(table, plain[0], channels):
        plain = []
    chosen = (
        having(component)
        or having("rotd50")
        or having("larger-horizontal")
        or having("geometric-mean")
        or plain
        or horizontals
        or having("rotd100")
        or having(names.VECTOR)
        or channels
    )
    if chosen[0].channel == names.VECTOR:
        notices.warn(
            f"{table.path}: '{chosen[0].column}' is the peak of three channels together, and was taken as the "
            "larger horizontal, which it overstates. Give the EW and NS peaks if you have them."
        )
        chosen = [replace(heading, channel="larger") for heading in chosen]
    first: dict[str, Heading] = {}
    for heading in chosen:
        _check_same(table, first.setdefault(heading.channel, heading), heading)
    return list(first.values())


def _includes_vertical(table: Table, plain: Heading, channels: list[Heading]) -> bool:
    """Whether a column beside the channels is the largest of all three, or their vector sum."""
    if any(heading.unit != plain.unit and plain.unit for heading in channels if heading.unit):
        return False
    peaks = [np.abs(table.numbers(h.column, strict=False)) for h in channels if not channel_fault(h.channel)]
    upright = [np.abs(table.numbers(h.column, strict=False)) for h in channels if channel_fault(h.channel)]
    own, larger = table.numbers(plain.column, strict=False), np.fmax.reduce(peaks)
    largest = np.fmax.reduce(peaks + upright)
    known = np.isfinite(own + larger)
    covers = (own >= 0.99 * largest) & (own <= 1.8 * largest)
    return bool(covers[known].all() and (own > 1.01 * larger).any())


def _check_same(table: Table, first: Heading, second: Heading) -> None:
    """Two columns may give one thing in two units, but they must agree."""
    if first is second or first.im is None:
        return
    factors = units_of(first.im)
    one, other = (
        table.numbers(h.column, strict=False) * factors.get(h.unit or "", 1.0) for h in (first, second)
    )
    differs = np.abs(one - other) > 0.05 * np.abs(one)
    if differs.sum() > 0.2 * len(table) or (np.isnan(one) & ~np.isnan(other)).any():
        raise InputError(
            f"{table.path}: both '{first.column}' and '{second.column}' give {first.im}, and they differ. "
            "Remove one, or add each one's channel to its name, as in 'PGA EW' and 'PGA NS'."
        )


def _column(
    table: Table, heading: Heading, others: list[Heading], units: Units
) -> Iterator[tuple[int, Amplitude]]:
    im = heading.im
    assert im is not None

    def beside(role: str, *general: str) -> str | None:
        found = [
            h
            for h in others
            if (h.im, h.role) == (im, role) and h.clear and h.channel in (heading.channel, "")
        ]
        return max(found, key=lambda h: h.channel).column if found else table.find(*general)

    sigma_column = beside("ln_sigma", "ln_sigma")
    sigmas = table.numbers(sigma_column, strict=False) if sigma_column else np.zeros(len(table))
    flags, own_units = _text(table, beside("flag")), _text(table, beside("unit", *names.UNIT))
    titled = [unit for unit in names.units_in_title(table.title) if unit in units_of(im)]
    usual = heading.unit or (titled[0] if len(titled) == 1 else None)
    if usual is None and "_value" in heading.column.lower() and sigma_column:
        usual = im.unit  # OpenQuake's layout, which fixes the units
    shared_units = beside("unit") is None and len({h.im == PGV for h in others if h.im and h.clear}) > 1
    values, cells = _numbers(table, heading.column), table.text(heading.column)
    for index, (value, cell, unit) in enumerate(zip(values.tolist(), cells, own_units, strict=True)):
        if is_blank(cell) or value in _MISSING_CODES:
            continue
        unit = _row_unit(table, index, heading, unit, shared_units) or usual
        # A channel's peak keeps its sign in many listings. A station's has none.
        value = abs(value) if heading.channel and heading.channel not in COMPONENT_NAMES else value
        reason = reasons.FLAGGED if _is_flag(flags[index]) else reasons.NOT_A_NUMBER * math.isnan(value)
        yield index, Amplitude(im, units.convert(value, im, unit), heading.channel, sigmas[index], reason)


def _row_unit(table: Table, index: int, heading: Heading, cell: str, shared: bool) -> str | None:
    """The unit that a row's own cell gives a column. One `shared` by PGA and PGV can only suit one of them."""
    if is_blank(cell):
        return None
    unit = recognise_unit(cell[:40])
    if shared and unit and (unit in VELOCITY) != (heading.im == PGV):
        return None
    if heading.unit and unit != heading.unit:
        raise InputError(
            f"{table.where(index)}: the unit is '{cell[:40]}', but the header '{heading.column}' says "
            f"{heading.unit}. Correct the one that is wrong."
        )
    return cell


def _long_layout(table: Table, measure: str, value: str, units: Units) -> Iterator[tuple[int, Amplitude]]:
    """A row for each station and measure, with the measure's name in a column."""
    column = table.find("ln_sigma")
    sigmas = table.numbers(column, strict=False) if column else np.zeros(len(table))
    labels, own_units = table.text(measure), _text(table, table.find(*names.UNIT))
    headings = {label: names.parse_heading(label) for label in set(labels)}
    for index, number in enumerate(_numbers(table, value).tolist()):
        heading = headings[labels[index]]
        if heading and heading.im and heading.clear and not math.isnan(number):
            unit = _row_unit(table, index, heading, own_units[index], shared=False) or heading.unit
            number = units.convert(number, heading.im, unit)
            yield index, Amplitude(heading.im, number, heading.channel, sigmas[index])


def _channel_column(table: Table) -> str | None:
    """The column that gives each row's channel. "Direction" may just as well hold a bearing."""
    for spelling in names.CHANNEL:
        if column := table.find(spelling):
            cells = [cell for cell in table.text(column) if cell]
            is_vague = spelling in ("orientation", "direction", "dir", "方向")
            if not is_vague or any(
                key(cell) in ("ew", "ns", "ud", "z", "东西", "東西", "南北") for cell in cells
            ):
                return column
    return None


def _compare_channel_rows(stations: list[Station], channels: list[str]) -> None:
    """Where each channel has a row, leave the larger horizontal usable and give the other rows their reason."""
    groups: dict[tuple[object, ...], list[tuple[Station, int]]] = {}
    for station, channel in zip(stations, channels, strict=True):
        # Names such as IWT010.EW differ between a station's channels; rows may also have no name.
        name = "" if station.name == f"row {station.row}" else station.name.removesuffix(channel)
        for position, amplitude in enumerate(station.amplitudes):
            if not amplitude.channel and not is_blank(channel):
                signed = component_of(channel) and key(channel) not in COMPONENT_NAMES
                value = abs(amplitude.value) if signed else amplitude.value
                station.amplitudes[position] = amplitude._replace(channel=channel, value=value)
                if not station.reason:
                    groups.setdefault((name, station.lon, station.lat, amplitude.im), []).append(
                        (station, position)
                    )
    for group in groups.values():
        amplitudes = [station.amplitudes[position] for station, position in group]
        for (station, position), amplitude, reason in zip(group, amplitudes, judge(amplitudes), strict=True):
            # Judged here among its siblings, a channel such as HN3 must not be judged again alone.
            channel = amplitude.channel if reason or not channel_fault(amplitude.channel) else "larger"
            station.amplitudes[position] = amplitude._replace(channel=channel, reason=reason)


def _numbers(table: Table, column: str) -> Array:
    """A few cells of text, such as "clipped", only lose their own rows. Many mean a misread column."""
    values = table.numbers(column, strict=False)
    filled = sum(not is_blank(cell) for cell in table.cells[column])
    return table.numbers(column) if 2 * np.isfinite(values).sum() < filled else values


def _text(table: Table, column: str | None) -> list[str]:
    return table.text(column) if column else [""] * len(table)


def _is_flag(cell: str) -> bool:
    return not is_blank(cell) and cell.lower() not in _NOT_FLAGS and is_flagged(cell)
