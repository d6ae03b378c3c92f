"""A paper's table of coefficients: one CSV, one row per measure."""

import bisect
import csv
import math
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

from shakegrid.errors import InputError
from shakegrid.measures import IM

#: One row, with an attribute per column. Its values are Python floats, so float32 arrays stay float32.
Row = SimpleNamespace


class Coefficients:
    """The table at `path`, read on first use. `table[im]` is a row, interpolated in log period.

    Lines that start with # are comments. The first column names the row: PGA, PGV or a period in seconds.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._by_im: dict[IM, Row] = {}

    @classmethod
    def beside(cls, module_file: str) -> "Coefficients":
        """The CSV named like a model's own file: `Coefficients.beside(__file__)`."""
        return cls(Path(module_file).with_suffix(".csv"))

    @cached_property
    def rows(self) -> dict[str, Row]:
        """The rows as printed, by their first cell."""
        lines = self.path.read_text(encoding="utf-8").splitlines()
        header, *body = csv.reader(line for line in lines if line.strip() and not line.startswith("#"))
        names = [name.strip() for name in header[1:]]
        return {row[0].strip(): Row(**dict(zip(names, map(float, row[1:]), strict=True))) for row in body}

    def __getitem__(self, im: IM) -> Row:
        if im not in self._by_im:
            row = self._at_period(im.period_s) if im.kind == "SA" else self.rows.get(im.kind)
            if row is None:
                raise InputError(f"{self.path.stem} has no coefficients for {im}. Choose another measure.")
            self._by_im[im] = row
        return self._by_im[im]

    def _at_period(self, period_s: float) -> Row | None:
        by_period = {float(name): row for name, row in self.rows.items() if name not in ("PGA", "PGV")}
        if period_s in by_period:
            return by_period[period_s]
        periods = sorted(by_period)
        index = bisect.bisect(periods, period_s)
        if index in (0, len(periods)):
            return None
        shorter, longer = periods[index - 1], periods[index]
        share = math.log(period_s / shorter) / math.log(longer / shorter)
        low, high = vars(by_period[shorter]), vars(by_period[longer])
        return Row(**{name: low[name] + share * (high[name] - low[name]) for name in low})
