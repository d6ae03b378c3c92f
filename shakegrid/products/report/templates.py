"""HTML from this folder's templates. Every value is escaped unless the template says otherwise."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from shakegrid.products.report.headline import rounded


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "rounded": rounded}
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    return environment.get_template(template).render(values)


def _number(value: float | None, form: str = ".3g") -> str:
    if value is None or math.isnan(value):
        return "–"
    text = format(value, form).rstrip(".")
    return (f"{float(text):,.0f}" if "e+" in text else text).replace("-", "−", text.startswith("-"))
