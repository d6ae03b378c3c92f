"""The `shakegrid` command."""

import importlib
import logging
import sys
from typing import Any

import click

from shakegrid import notices
from shakegrid.cli import process
from shakegrid.errors import ShakegridError
from shakegrid.version import __version__

#: Each is a module of this package that defines `command`.
COMMANDS = (
    "run",
    "new",
    "scenarios",
    "models",
    "fetch",
    "rank",
    "batch",
    "compare",
    "curves",
    "predict",
    "vs30",
    "train",
    "evaluate",
    "explain",
)


class _FirstTime(logging.Filter):
    """A command that makes several runs shows a warning they share once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._shown
        self._shown.add(record.getMessage())
        return is_new


class _Commands(click.Group):
    """Loads a command when it is called, and turns shakegrid's errors into a message and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"shakegrid.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        handler = logging.StreamHandler(sys.stderr)
        handler.setFormatter(logging.Formatter("Warning: %(message)s"))
        handler.addFilter(_FirstTime())
        notices.logger.addHandler(handler)
        try:
            with notices.collect():
                return super().invoke(ctx)
        except ShakegridError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(error.exit_code)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"Error: {place}{error.strerror or error}", err=True)
            ctx.exit(2)
        finally:
            notices.logger.removeHandler(handler)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="shakegrid")
def cli() -> None:
    """Shakemaps from a scenario file. Start with: shakegrid run haiyuan-1920"""


def main() -> None:
    process.set_up(single_blas_thread=sys.argv[1:2] != ["train"])
    try:
        cli(prog_name="shakegrid")
    finally:
        process.wind_down()
