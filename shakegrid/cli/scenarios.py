"""`shakegrid scenarios`."""

import tomllib

import click

from shakegrid.bundled import bundled_scenarios


@click.command("scenarios")
def command() -> None:
    """List the bundled scenarios."""
    for name, path in bundled_scenarios().items():
        click.echo(f"{name:<21}{tomllib.loads(path.read_text(encoding='utf-8')).get('description', '')}")
