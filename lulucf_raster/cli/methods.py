"""`lulucf methods`."""

from __future__ import annotations

import shutil
from pathlib import Path

import click

from ..errors import InputError
from . import options
from .printing import columns


@click.command()
@click.argument("name", required=False)
@click.option("--copy", "target", metavar="DIR", help="Copy the method to this folder, to edit it.")
@options.overwrite
def methods(name: str | None, target: str | None, overwrite: bool) -> None:
    """List the methods, show one's factors and sources, or copy one out."""
    from ..accounts.labels import factor_rows
    from ..files.folder import output_folder
    from ..methods.load import built_in_methods, find_method
    from ..project.method import read_method

    if name is None:
        if target:
            raise InputError("--copy", "it needs a method.", "name one: lulucf methods nl-2013 --copy DIR.")
        loaded = [read_method(find_method(each, Path(__file__))) for each in built_in_methods()]
        click.echo(columns([(method.name, method.title, method.reference) for method in loaded], 3))
        return
    path = find_method(name, Path())
    if target:
        with output_folder(target, overwrite, "copy.json") as folder:
            for file in (file for file in path.parent.iterdir() if file.suffix in (".toml", ".csv", ".xlsx")):
                shutil.copyfile(file, folder.path(file.name))
            folder.publish({"copy_of": name})
        click.echo(f'Copied. In a project beside it, write: method = "./{Path(target).name}"')
        return
    method = read_method(path)
    click.echo(f"{method.name}: {method.title} ({method.reference})\n\nClasses")
    click.echo(columns([("", c.code, c.name, c.use, method.uses[c.use].category) for c in method.classes], 5))
    for layer, spec in method.layers.items():
        click.echo(f"\nLayer {layer}{' (required)' * spec.required}: {spec.about}")
        click.echo("".join(f"  {code} {text}\n" for code, text in spec.classes.items()), nl=False)
    click.echo(
        "\nPool models: "
        + ", ".join(dict.fromkeys(pool.model for pool in method.pools))
        + "\n\nFactors and activity data"
    )
    for row in factor_rows(method):
        click.echo(f"  {row['factor']}: {row['value']} [{row['unit']}]\n      {row['source']}")
        click.echo(f"      uncertainty: {row['uncertainty']}\n" if row["uncertainty"] else "", nl=False)
