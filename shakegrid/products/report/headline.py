"""A run's result in plain words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.products import captions
from shakegrid.products.maps import Maps
from shakegrid.products.styles import measure_style

_STRONG = "Strong"  # the class, on each scale, at which damage begins
_NAMED_TOWNS = 3


@dataclass(frozen=True)
class Headline:
    banner: str
    title: str
    sentences: list[str]


def leading_measure(maps: Maps) -> IM:
    """The first intensity scale, which says most to most readers, or else the first measure."""
    return min(maps.ims, key=lambda im: not im.is_intensity)


def headline(maps: Maps, towns: dict[str, Array], exposure: dict[str, list[dict[str, Any]]]) -> Headline:
    """`towns` has the columns of towns.csv, and `exposure` the rows of exposure.csv by scale."""
    im = leading_measure(maps)
    if maps.is_scenario:
        banner = "Scenario: a simulation for planning or study, not a report of a current earthquake."
    else:
        banner = "Real event: estimated shaking, not observed damage. Estimates change as data arrive."
    if exposure.get(im.name):
        title, sentences = _by_intensity(im, exposure[im.name], towns)
    else:
        title, sentences = _by_motion(maps, im, towns)
    return Headline(banner, title, [*sentences, _basis(maps), *_uncertainty(maps, im)])


def rounded(count: float) -> str:
    """To two significant digits, since more would claim a precision that a shakemap lacks."""
    value = float(f"{count:.2g}")
    return f"{value / 1e6:g} million" if value >= 1e6 else f"{value:,.0f}" if value >= 10 else f"{value:g}"


def _by_intensity(im: IM, rows: list[dict[str, Any]], towns: dict[str, Array]) -> tuple[str, list[str]]:
    classes = measure_style(im).classes
    on_land = [row for row in rows if row["land_km2"] > 0]
    top = next(each for each in classes if each.label == (on_land or rows)[0]["class"])
    where = "at sea; the map holds no land" if not on_land else "on land" if on_land[0] is not rows[0] else ""
    words = "No felt shaking" if top is classes[0] else f"{top.shaking} shaking"
    title = f"{words} ({im} {top.label}) is expected {where or 'in the hardest-hit area'}"
    sentences = [f"At that intensity: {top.effects}."] if on_land else []

    strong = next(each for each in classes if each.shaking == _STRONG)
    damaging = {each.label for each in classes if each.low >= strong.low}
    if hit := [row for row in on_land if row["class"] in damaging]:
        area = f"about {rounded(sum(row['land_km2'] for row in hit))} km² of land"
        if "population" in hit[0]:
            people = sum(row["population"] for row in rows if row["class"] in damaging)
            area += f", home to about {rounded(people)} people"
        cut = ", and reaches past the edge of the map" if len(hit) == len(on_land) else ""
        sentences.append(f"Shaking that can cause damage ({strong.label} or more) covers {area}{cut}.")

    values, labels = towns[im.slug], towns[f"{im.slug}_class"]

    def named(indices: Array) -> str:
        return ", ".join(f"{towns['town'][index]} ({labels[index]})" for index in indices)

    hardest = np.flatnonzero(np.isfinite(values))[:_NAMED_TOWNS]
    if len(hardest):
        sentences.append(f"Hardest-shaken town{'s' * (len(hardest) > 1)}: {named(hardest)}.")
    people = np.where(values >= strong.low, np.nan_to_num(towns["population"]), 0)
    largest = np.argsort(-people, kind="stable")[: min(np.count_nonzero(people), _NAMED_TOWNS)]
    if (largest >= _NAMED_TOWNS).any():
        sentences.append(f"Largest with damaging shaking: {named(largest)}.")
    return title, sentences


def _by_motion(maps: Maps, im: IM, towns: dict[str, Array]) -> tuple[str, list[str]]:
    unit = captions.unit(maps.layers[im.slug])
    peak = maps.summary["peaks"].get(im.name)
    title = f"{im.description} reaches about {rounded(peak['value'])} {unit}" if peak else im.description
    if not np.isfinite(towns[im.slug]).any():
        return title, []
    return title, [
        f"The hardest-shaken town is {towns['town'][0]}, with {rounded(towns[im.slug][0])} {unit}."
    ]


def _basis(maps: Maps) -> str:
    if captions.is_conditioned(maps):
        return "The map combines ground-motion models with what seismic stations recorded."
    return "The map comes from ground-motion models alone; no station record shapes it."


def _uncertainty(maps: Maps, im: IM) -> list[str]:
    """In the hardest-shaken twentieth of the map, which is what the headline speaks of."""
    medians, sigmas = (maps.read(name, max_side=200) for name in (im.slug, f"{im.slug}_sigma"))
    if not np.isfinite(medians).any():
        return []
    sigma = float(np.median(sigmas[medians >= np.nanpercentile(medians, 95)]))
    within = f"{sigma:.1f} intensity units" if im.is_intensity else f"a factor of {np.exp(sigma):.1f}"
    return [f"Where shaking is strongest, the map should be right to within {within} at two places in three."]
