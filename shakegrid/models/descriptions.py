"""What the models declare, in words."""

import textwrap

from shakegrid.errors import InputError
from shakegrid.models.base import Model, ModelInfo
from shakegrid.models.registry import SETS, available_ids, load_model, options_of

_WIDTH = 100


def list_models() -> str:
    """A line for each model and each set. A model that cannot be loaded does not hide the others."""
    rows = [("id", "measures", "settings", "model")]
    for model_id in available_ids():
        try:
            info = load_model(model_id).info
            rows.append((model_id, _measures(info), ", ".join(info.tectonics), info.title))
        except InputError as error:
            rows.append((model_id, "-", "-", f"Unavailable. {error}"))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = ["  ".join([*map(str.ljust, row, widths), row[-1]]) for row in rows]
    sets = [f"{name.ljust(widths[0])}  the set of {', '.join(members)}" for name, members in SETS.items()]
    return "\n".join([*lines, "", *sets, "", "For details: shakegrid models ID"])


def describe_model(model: Model) -> str:
    info = model.info
    options = [f"{key}={'|'.join(choices)}" for key, choices in options_of(model).items()]
    fields = {
        "Source": info.citation,
        "Measures": _measures(info),
        "Component": info.component,
        "Settings": ", ".join(info.tectonics),
        "Needs": ", ".join(info.needs),
        "Also uses": ", ".join(info.optional),
        "Ranges": "; ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in info.ranges.items()),
        "Options": "; ".join(options) + (" (the first is the default)" if options else ""),
        "Notes": info.notes,
    }
    lines = [
        textwrap.fill(
            text, _WIDTH, initial_indent=f"  {label:<11}", subsequent_indent=" " * 13, break_on_hyphens=False
        )
        for label, text in fields.items()
        if text
    ]
    return "\n".join([f"{info.id}: {info.title}", *lines])


def _measures(info: ModelInfo) -> str:
    spectrum = [f"SA {info.periods_s[0]:g}-{info.periods_s[1]:g} s"] if info.periods_s else []
    return ", ".join([*info.peaks, *spectrum])
