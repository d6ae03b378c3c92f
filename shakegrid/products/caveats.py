"""Where a map's models do not apply, so that its sigma says too little about its error."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shakegrid.measures import IM
from shakegrid.models.base import Model, Quake, Sites, site_count
from shakegrid.models.ranges import outside
from shakegrid.models.terms import style_of_faulting
from shakegrid.products.maps import Maps
from shakegrid.source.regions import is_stable

#: Models that together have less of the weight move the map too little to put it in doubt.
MINOR_SHARE = 0.1

_OF_QUAKE = {"mw": "magnitude", "ms": "magnitude", "depth_km": "depth", "ztor_km": "depth"}
_DISTANCES = {"repi_km", "rhypo_km", "rjb_km", "rrup_km"}
_SAMPLE_CELLS = 400


class Caveat(NamedTuple):
    sentence: str  # for a headline
    brief: str  # for a footer


_STABLE = Caveat(
    "The epicentre is in a stable region, where models made for active regions tend to understate shaking, "
    "most of all far from it.",
    "stable region, where shaking may be understated",
)


def caveats(maps: Maps, im: IM, only_model: str | None = None) -> list[Caveat]:
    """For the composite map of `im`, or for one model's."""
    found = list(_out_of_range(maps, {only_model: 1.0} if only_model else shares(maps, im)))
    if maps.event.region == "global" and is_stable(maps.event.lon, maps.event.lat):
        found.append(_STABLE)
    return found


def shares(maps: Maps, im: IM) -> dict[str, float]:
    """The models behind the map of `im`, with their weights averaged over the motions that it rests on."""
    prior = maps.run.prior
    tables = [prior.weights_for(motion) for motion in prior.behind(im)]
    names = dict.fromkeys(name for table in tables for name, weight in table.items() if weight > 0)
    return {name: sum(table.get(name, 0.0) for table in tables) / len(tables) for name in names}


def _out_of_range(maps: Maps, weights: dict[str, float]) -> Iterator[Caveat]:
    prior, sites = maps.run.prior, _sites(maps)
    weighted = (model for model in prior.models if model.info.id in weights)
    faults = {model.info.id: found for model in weighted if (found := _faults(model, prior.quake, sites))}
    share = sum(weights[name] for name in faults)
    if share < MINOR_SHARE:
        return
    *others, last = sorted(set().union(*faults.values()))
    what = f"{', '.join(others)} or {last}" if others else last
    if len(faults) == len(weights):
        named = "the model is" if len(weights) == 1 else "the models are"
        who = "the map's model is" if len(weights) == 1 else "the map's models are"
    else:
        verb = "is" if len(faults) == 1 else "are"
        who = f"{len(faults)} of the {len(weights)} models, with {100 * share:.0f} % of the weight, {verb}"
        named = f"{', '.join(faults)} {verb}"
    yield Caveat(
        f"{who.capitalize()} not made for an earthquake of this {what}.", f"{named} not made for this {what}"
    )


def _faults(model: Model, quake: Quake, sites: Sites) -> set[str]:
    """Distance counts only when no cell is in range, as above a very deep earthquake."""
    faults = set() if quake.tectonic in model.info.tectonics else {"tectonic setting"}
    # Some models stop at a lower magnitude for one style of faulting.
    if quake.mw > getattr(model, "largest_mw", {}).get(style_of_faulting(quake.rake), np.inf):
        faults.add("magnitude")
    for name, count in outside(model, quake, sites).items():
        if name in _OF_QUAKE:
            faults.add(_OF_QUAKE[name])
        elif name in _DISTANCES and count == site_count(sites):
            too_deep = name in ("rhypo_km", "rrup_km") and quake.ztor_km > model.info.ranges[name][1]
            faults.add("depth" if too_deep else "distance")
    return faults


def _sites(maps: Maps) -> Sites:
    """Distances across the map, and at its peaks, which are among its nearest cells."""
    sample, peaks = maps.grid.sample_points(_SAMPLE_CELLS), maps.summary["peaks"].values()
    lon = np.append(sample.lon, [peak["lon"] for peak in peaks])
    lat = np.append(sample.lat, [peak["lat"] for peak in peaks])
    return maps.rupture.distances(maps.event.frame.points(lon, lat), _DISTANCES)
