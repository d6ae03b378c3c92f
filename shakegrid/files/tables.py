"""Reading a table from delimited text, an Excel workbook or a GIS layer, and writing one as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from shakegrid import notices
from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.files import headers
from shakegrid.files.atomic import replacing
from shakegrid.files.delimited import Row, check_shape, split_rows
from shakegrid.files.encodings import decode
from shakegrid.files.layers import GIS_SUFFIXES, PointLayer, read_layer
from shakegrid.files.numbers import is_number
from shakegrid.files.sheets import sheet_rows, zip_members
from shakegrid.files.table import Table
from shakegrid.files.text import read_bytes

__all__ = ["Table", "layer_table", "parse_table", "read_table", "write_csv"]

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(path: str | Path, *, expect: Iterable[str] = (), encoding: str | None = None) -> Table:
    """The table in a file. `expect` lists likely column names, which help to find the header under a title."""
    return parse_table(read_bytes(path), Path(path), expect=expect, encoding=encoding)


def parse_table(data: bytes, path: Path, *, expect: Iterable[str] = (), encoding: str | None = None) -> Table:
    """As `read_table`, for a file whose content has been read already."""
    expect, label = tuple(expect), str(path)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path} is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        members = zip_members(data, label)
        if "xl/workbook.xml" in members:
            return _from_rows(path, sheet_rows(data, label, expect), expect, separator=None)
        if path.suffix.lower() not in GIS_SUFFIXES or not any(
            name.lower().endswith((".shp", ".kml")) for name in members
        ):
            raise InputError(
                f"{path} is not an .xlsx workbook or a zipped shapefile. Save it as .xlsx or CSV."
            )
    if Path(path.name.lower().removesuffix(".gz")).suffix in GIS_SUFFIXES:
        return layer_table(read_layer(path, data, encoding), path)
    rows, separator = split_rows(decode(data, label, encoding), label, expect)
    return _from_rows(path, rows, expect, separator)


def layer_table(layer: PointLayer, path: Path) -> Table:
    """A GIS layer as a table."""
    names = _distinct(layer.names)
    cells: dict[str, Sequence[str]] = dict(zip(names, layer.columns, strict=True))
    return Table(
        path, names, cells, range(1, len(layer.lon) + 1), typed=True, geometry=(layer.lon, layer.lat)
    )


def _from_rows(path: Path, rows: list[Row], expect: Sequence[str], separator: str | None) -> Table:
    if not rows:
        raise InputError(f"{path} is empty. It needs a header row, and a row for each entry.")
    start, _ = headers.find_header([cells for _, cells in rows[: headers.MAX_TITLE_ROWS + 20]], expect)
    title = "\n".join(" ".join(cells).strip() for _, cells in rows[:start])
    header = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != header and not _is_comment(row[1], len(header))]
    if separator == " " and header[0] == "#":
        header = header[1:]
    names = [" ".join(name.split()) for name in (header[0].lstrip("# ") or header[0], *header[1:])]
    if body and (units := headers.units_in(body[0][1])):
        body = [row for row in body if row[1] != body[0][1]]
        units += [""] * len(names)
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]
    _drop_footnotes(path, body, len(names))
    if separator is None:  # a sheet's cells cannot slip, so those beyond the header are only unnamed
        names += [""] * (max((len(cells) for _, cells in body), default=0) - len(names))
    check_shape(len(body), len(names), str(path))
    for number, cells in body:
        if len(cells) != len(names):
            _fit_row(cells, len(names), separator, f"{path}, row {number}")
    columns = list(zip(*(cells for _, cells in body), strict=True)) or [()] * len(names)
    kept = [index for index, name in enumerate(names) if name or any(map(str.strip, columns[index]))]
    names = _distinct([names[index] or f"column {index + 1}" for index in kept])
    by_name: dict[str, Sequence[str]] = {name: columns[i] for name, i in zip(names, kept, strict=True)}
    return Table(path, names, by_name, [number for number, _ in body], title, typed=separator is None)


def _is_comment(cells: list[str], width: int) -> bool:
    # "#12" may well be a name, so a full row is a comment only if a space follows the sign.
    return cells[0][:1] == "#" and (len(cells) < width or cells[0][:2] in ("#", "# ") or not any(cells[1:]))


def _drop_footnotes(path: Path, body: list[Row], width: int) -> None:
    """Remove closing lines such as "Source: ...": a phrase in the first cell, and nothing else."""
    while width > 1 and len(body) > 1:
        number, (first, *others) = body[-1]
        if any(map(str.strip, others)) or is_number(first) or not re.search(r"[:：]|\S \S+ \S", first):
            return
        notices.warn(f"{path}, row {number} was taken as a note, not as data: '{first[:60]}'.")
        body.pop()


def _fit_row(cells: list[str], width: int, separator: str | None, where: str) -> None:
    """Pad or trim a row's empty end. Refuse one whose cells may have slipped into other columns."""
    if any(map(str.strip, cells[width:])) or separator == " ":
        remedy = {
            ",": "Put quotation marks around cells that hold a comma; with decimal commas, separate by semicolons.",
            " ": "Spaces separate this file's cells: fill empty ones with NA and quote names that hold a space.",
        }.get(separator or "", "Name every column, and quote cells that hold the separator.")
        raise InputError(f"{where} has {len(cells)} cells, but the header has {width}. {remedy}")
    cells[:] = (cells + [""] * width)[:width]


def _distinct(names: Sequence[str]) -> list[str]:
    seen: dict[str, None] = {}
    for name in names:
        unique, count = name, 1
        while unique in seen:
            count += 1
            unique = f"{name} [{count}]"
        seen[unique] = None
    return list(seen)


def write_csv(path: str | Path, columns: Mapping[str, Sequence[Any] | Array]) -> None:
    """Write equally long columns. NaN and None are left empty; booleans are `true` and `false`."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(zip(*map(_column, columns.values()), strict=True))
    text = buffer.getvalue()
    with replacing(path) as partial:
        # Excel needs the byte-order mark to see UTF-8. Plain ASCII goes without, as some readers trip on it.
        partial.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _column(values: Sequence[Any] | Array) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        form = ".7g" if values.dtype.itemsize < 8 else ".12g"
        return ["" if value != value else format(value, form) for value in values.tolist()]
    return [_cell(value) for value in values]


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or isinstance(value, float | np.floating):
        return "" if value is None else _column(np.array([value]))[0]
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet would run these as formulas. The apostrophe is its own sign for "this is text".
    is_formula = text.lstrip()[:1] in ("=", "+", "-", "@") and len(text) > 1 and not is_number(text)
    return f"'{text}" if is_formula else text
