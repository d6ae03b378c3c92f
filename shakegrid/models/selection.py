"""The models used when a scenario names none. docs/model-selection.md gives the rule and its evidence."""

from shakegrid.models.registry import SETS
from shakegrid.source.event import Event

NGA_WEST2 = SETS["nga-west2"]

#: West, south, east and north of Greece and the Balkans, where shaking fades as quickly as in Italy.
_GREECE_AND_BALKANS = (13.5, 34.0, 28.5, 46.5)


def default_models(event: Event) -> tuple[list[str], str]:
    """Model specs for this earthquake, and a phrase that says why."""
    if event.tectonic != "crustal":
        return ["bchydro2016", "mf2013"], f"a subduction {event.tectonic} earthquake"
    if event.region == "japan":
        return [*NGA_WEST2, "mf2013"], "a crustal earthquake in Japan"
    west, south, east, north = _GREECE_AND_BALKANS
    nearby = event.region == "global" and west <= event.lon <= east and south <= event.lat <= north
    if event.region == "italy" or nearby:
        return ["ita18", "bssa14", "cy14"], "a crustal earthquake in Italy, Greece or the Balkans"
    return list(NGA_WEST2), "a crustal earthquake"
