"""`lulucf example`."""

from __future__ import annotations

import click

from .. import api
from ..examples import EXAMPLES
from . import options
from .printing import columns, say


@click.command(epilog="\b\n" + columns([(name, about) for name, (about, _) in EXAMPLES.items()], 2))
@click.argument("name")
@click.argument("folder", metavar="DIR")
@options.overwrite
@options.verbosity
def example(name: str, folder: str, overwrite: bool) -> None:
    """Write a ready project: DIR/project.toml and its inputs."""
    project = api.example(name, folder, overwrite=overwrite)
    say(f"Written. Next: lulucf run {project} --out {project.parent / 'run'}")
