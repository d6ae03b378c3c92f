"""Tables of numbers as text. Looking numerals up is ten times faster than formatting each."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from shakegrid.arrays import Array

_FIRST_DECADE, _DECADES = -9, 15
_PER_DECADE = 9000


def significant(values: Array) -> Array:
    """Byte strings of positive numbers to 4 significant digits, held to 1e-9 to 999,900."""
    held = np.clip(
        values.astype(np.float64), 10.0**_FIRST_DECADE, 0.9999 * 10.0 ** (_FIRST_DECADE + _DECADES)
    )
    decade = (np.log10(held) - _FIRST_DECADE).astype(np.intp)
    scales = 10.0 ** (3 - _FIRST_DECADE - np.arange(_DECADES))
    # A mantissa that rounds up to 10000 lands on the first entry of the next decade, as it should.
    index = decade * _PER_DECADE + np.rint(held * scales.take(decade)).astype(np.intp) - 1000
    return _table().take(index)


def lines(columns: Sequence[Array]) -> bytes:
    """Equally long columns of byte strings, as lines of words separated by spaces."""
    ends = np.cumsum([column.itemsize + 1 for column in columns])
    table = np.full((len(columns[0]), ends[-1]), ord(" "), np.uint8)
    for column, end in zip(columns, ends, strict=True):
        table[:, end - 1 - column.itemsize : end - 1] = column.view(np.uint8).reshape(-1, column.itemsize)
    table[:, -1] = ord("\n")
    return table[table != 0].tobytes()


@cache
def _table() -> Array:
    decades = 10.0 ** np.arange(_FIRST_DECADE - 3, _FIRST_DECADE - 3 + _DECADES)
    numbers = np.outer(decades, np.arange(1000, 10000)).ravel().tolist()
    return np.array((b"%.4g " * len(numbers) % tuple(numbers)).split())
