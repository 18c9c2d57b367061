"""Options that several commands share."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from typing import Any

import click

from ..notes import log, show_bar

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


class _Stderr(logging.Handler):
    """Looks stderr up for each line, as the progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        stamp = "" if sys.stderr.isatty() else logging.Formatter().formatTime(record, "%Y-%m-%d %H:%M:%S ")
        print(stamp + level + record.getMessage(), file=sys.stderr, flush=True)


def _set_verbosity(context: click.Context, option: click.Parameter, given: bool) -> None:
    context.meta[str(option.name)] = given
    log.handlers, log.propagate = [_Stderr()], False
    level = logging.WARNING if context.meta.get("quiet") else logging.INFO
    log.setLevel(logging.DEBUG if context.meta.get("verbose") else level)
    show_bar.set(sys.stderr.isatty() and log.level == logging.INFO)


verbosity = together(
    click.option(
        "-q", "--quiet", is_flag=True, expose_value=False, callback=_set_verbosity, help="Warnings and errors only."
    ),
    click.option("-v", "--verbose", is_flag=True, expose_value=False, callback=_set_verbosity, help="Log every step."),
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an earlier result. Other files in the folder stay.")
batch = together(
    click.option("--out", required=True, metavar="DIR", help="The output folder."),
    click.option("--workers", type=int, metavar="N", help="Threads. Default: the cores that this job was given."),
    click.option("--tile-size", type=int, metavar="CELLS", help="A tile's side. Default: follow the files' blocks."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the tiles on this dask.distributed scheduler."),
    overwrite,
    verbosity,
)
min_years = click.option(
    "--min-years",
    type=int,
    metavar="N",
    help="Drop flicker: land that is back in its class in under N years never left.",
)
legend = click.option(
    "--legend", metavar="NAME|FILE", help="A legend file, or a product such as esa-worldcover, mapbiomas or corine."
)
