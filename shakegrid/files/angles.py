"""Longitudes and latitudes written with signs and letters: 35.7°N, W 117.6, 35°42′18″N, (117.6)."""

import math
import re

from shakegrid.files.numbers import tidy

_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?) ?(?P<degrees>{_NUMBER}) ?(?:[°O˚度:]|(?= \d)|(?= ?[NSEW]?$)) ?"
    rf"(?:(?P<minutes>{_NUMBER}) ?['′’分:]? ?(?:(?<![\d.,])(?P<seconds>{_NUMBER}) ?(?:[\"”秒]|['′]{{2}})?)?)?"
    r" ?(?P<after>[NSEW]?)"
)
_WORDS = {
    "北纬": "N",
    "北緯": "N",
    "南纬": "S",
    "南緯": "S",
    "东经": "E",
    "東経": "E",
    "西经": "W",
    "西経": "W",
}


def parse_angle(cell: str, hemispheres: str) -> float:
    """Signed degrees, or NaN. `hemispheres` is "EW" or "NS": a letter of the other pair is not accepted."""
    text = tidy(cell[:40]).upper()
    text = re.sub(rf"^\(({_NUMBER})\)$", r"-\1", text)  # a spreadsheet's accounting format
    match = _ANGLE.fullmatch(_WORDS[text[:2]] + text[2:] if text[:2] in _WORDS else text)
    if not match:
        return math.nan
    side = match["before"] + match["after"]
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if side not in ("", "+", "-", *hemispheres) or max(minutes, seconds) >= 60:
        return math.nan
    if (match["minutes"] and degrees % 1) or (match["seconds"] and minutes % 1):
        return math.nan
    return (-1 if side in ("-", "S", "W") else 1) * (degrees + minutes / 60 + seconds / 3600)
