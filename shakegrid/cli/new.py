"""`shakegrid new`."""

import json
import re
from importlib import resources
from pathlib import Path

import click

from shakegrid.bundled import bundled_scenarios
from shakegrid.errors import InputError, suggest


@click.command("new")
@click.argument("name")
@click.option("--from", "example", metavar="SCENARIO", help="Start from a bundled scenario.")
def command(name: str, example: str | None) -> None:
    """Write a commented scenario, NAME.toml, to edit."""
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if example is None:
        text = resources.files("shakegrid.scenario").joinpath("template.toml").read_text(encoding="utf-8")
    else:
        text = _bundled_text(example)
    text = re.sub(r'(?m)^name = ".*"', lambda _: f"name = {_quoted(path.stem)}", text, count=1)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Choose another name, or remove it first.") from None
    shown = f'"{path}"' if " " in str(path) else str(path)
    click.echo(f"Wrote {path}. Edit it, then: shakegrid run {shown}")


def _bundled_text(name: str) -> str:
    """A bundled scenario whose files are still found from another folder."""
    scenarios = bundled_scenarios()
    if name not in scenarios:
        raise InputError(f"There is no bundled scenario '{name}'. {suggest(name, scenarios)}")
    folder, text = scenarios[name].parent, scenarios[name].read_text(encoding="utf-8")
    return re.sub(
        r'(?m)^file = "(.*?)"', lambda found: f"file = {_quoted((folder / found[1]).as_posix())}", text
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
