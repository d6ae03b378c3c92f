"""Shahi & Baker's RotD100/RotD50, as the trainers need it."""

from shakegrid.estimate.components import Components
from shakegrid.measures import IM
from shakegrid.models.base import Quake


def shahi_baker_ln_ratio(im: IM) -> float:
    any_quake = Quake(mw=6.0)  # the ratio depends on the period alone
    return float(Components("rotd100", any_quake).ln_shift({}, im, "rotd50")[0])
