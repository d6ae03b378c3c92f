"""The levels of shaking whose probability of exceedance is mapped."""

import re
from collections.abc import Mapping, Sequence

from shakegrid.errors import InputError
from shakegrid.measures import IM, parse_im
from shakegrid.units import ACCELERATION, VELOCITY, recognise_unit

#: Above any record, by the measure's own unit. A larger threshold is in some other unit.
_HIGHEST = {"g": 10.0, "cm/s": 1000.0, "intensity": 12.0}


def parse_thresholds(
    table: Mapping[str, Sequence[float | str]], map_unit: str = "g"
) -> dict[IM, list[float]]:
    """Thresholds in g, cm/s or intensity units. One given as text may carry its unit: "200 gal".

    Where accelerations are mapped in another `map_unit` than g, they must.
    """
    thresholds: dict[IM, set[float]] = {}
    for name, levels in table.items():
        im = parse_im(name)
        thresholds.setdefault(im, set()).update(_level(im, level, map_unit) for level in levels)
    return {im: sorted(levels) for im, levels in thresholds.items()}


def _level(im: IM, level: float | str, map_unit: str) -> float:
    if im.unit == "g" and map_unit != "g" and re.fullmatch(r"[\d.e+\-\s]+", str(level)):
        raise InputError(
            f"{im} is mapped in {map_unit}, so the level {level} could be in that or in g. "
            f'Give its unit: "{level} {map_unit}" or "{level} g".'
        )
    if isinstance(level, str):
        found = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*(.*)", level)
        factors = {} if im.is_intensity else VELOCITY if im.kind == "PGV" else ACCELERATION
        factor = found and (factors.get(recognise_unit(found[2]) or "") if found[2] else 1.0)
        if not found or not factor:
            raise InputError(
                f"'{level}' is not a level of {im}. Give a number, in {im.unit} or with its unit."
            )
        level = float(found[1]) * factor
    if not 0 < level <= _HIGHEST[im.unit]:
        raise InputError(
            f"a {im} threshold of {level:g} is out of range. A bare number is in {im.unit}, above 0 and at "
            f'most {_HIGHEST[im.unit]:g}; give other units as text, such as "200 gal".'
        )
    return float(f"{level:.6g}")
