"""The models used when a scenario names none. docs/model-selection.md gives the rule and its evidence."""

from shakegrid.source.event import Event

NGA_WEST2 = ("ask14", "bssa14", "cb14", "cy14")


def default_models(event: Event, finite: bool) -> tuple[list[str], str]:
    """Model specs for this earthquake, and a phrase that says why."""
    if event.tectonic != "crustal":
        if event.region == "japan":
            return ["bchydro2016", "mf2013"], f"a subduction {event.tectonic} earthquake in Japan"
        return ["bchydro2016"], f"a subduction {event.tectonic} earthquake"
    if event.region == "japan":
        return [*NGA_WEST2, "mf2013"], "a crustal earthquake in Japan"
    if event.region == "italy":
        return ["ita18", "bssa14", "cy14"], "a crustal earthquake in Italy"
    return list(NGA_WEST2), "a crustal earthquake"
