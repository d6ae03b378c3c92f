"""Ms to Mw and back, by the orthogonal regressions of Cheng et al. (2017) for mainland China.

Bulletin of the Seismological Society of America 107(5), 2490-2500, doi:10.1785/0120170102.
"""

_BREAK_MS = 7.0

#: Per era, Mw = slope * Ms + intercept below the break, and from it up.
_LINES = {
    "1900-1965": ((0.74, 1.64), (1.06, -0.58)),
    "1966-1975": ((0.62, 2.13), (1.05, -0.90)),
    "1976-2015": ((0.86, 0.59), (1.28, -2.42)),
}


def era(year: int | None) -> str:
    """The catalogue era whose regression applies. An undated earthquake takes the modern one."""
    if year is None or year >= 1976:
        return "1976-2015"
    return "1966-1975" if year >= 1966 else "1900-1965"


def mw_from_ms(ms: float, year: int | None = None) -> float:
    slope, intercept = _LINES[era(year)][int(ms >= _BREAK_MS)]
    return slope * ms + intercept


def ms_from_mw(mw: float, year: int | None = None) -> float:
    """The inverse of `mw_from_ms`. The two lines do not meet at Ms 7, so it changes line midway between."""
    lines = _LINES[era(year)]
    switch_mw = sum(slope * _BREAK_MS + intercept for slope, intercept in lines) / 2
    slope, intercept = lines[int(mw >= switch_mw)]
    return (mw - intercept) / slope
