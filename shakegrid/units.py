"""Units of ground motion. Inside shakegrid accelerations are in g and velocities in cm/s."""

import re
import unicodedata

from shakegrid.errors import InputError

G_CM_S2 = 980.665
G_M_S2 = 9.80665

#: What one of each unit is in g.
ACCELERATION = {
    "g": 1.0,
    "%g": 0.01,
    "mg": 0.001,
    "mm/s2": 0.1 / G_CM_S2,
    "cm/s2": 1 / G_CM_S2,
    "m/s2": 1 / G_M_S2,
}
#: What one of each unit is in cm/s.
VELOCITY = {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1}

_SPELLINGS = {
    "gal": "cm/s2",
    "gals": "cm/s2",
    "ガル": "cm/s2",
    "伽": "cm/s2",
    "cms2": "cm/s2",
    "cmss": "cm/s2",
    "cms-2": "cm/s2",
    "cm/ss": "cm/s2",
    "cm/s/s": "cm/s2",
    "mm/s/s": "mm/s2",
    "mms-2": "mm/s2",
    "ms2": "m/s2",
    "mss": "m/s2",
    "ms-2": "m/s2",
    "m/ss": "m/s2",
    "m/s/s": "m/s2",
    "pctg": "%g",
    "percentg": "%g",
    "g%": "%g",
    "kine": "cm/s",
    "カイン": "cm/s",
    "cms": "cm/s",
    "cms-1": "cm/s",
    "cmps": "cm/s",
    "ms-1": "m/s",
    "mps": "m/s",
}


def recognise_unit(text: str) -> str | None:
    """The key in `ACCELERATION` or `VELOCITY` that `text` spells (gal, cm/s², m s-2, ...), or None."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("sec", "s")
    plain = re.sub(r"[\s^*·⋅._]", "", plain)
    plain = _SPELLINGS.get(plain, plain)
    return plain if plain in ACCELERATION or plain in VELOCITY else None


def parse_unit(text: str) -> str:
    """As `recognise_unit`, but an unknown spelling is an error."""
    unit = recognise_unit(text)
    if unit is None:
        raise InputError(
            f"'{text}' is not a unit of ground motion. Use g, %g, gal, cm/s2, m/s2, cm/s or m/s."
        )
    return unit
