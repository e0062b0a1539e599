"""`survindex weights`."""

from typing import TYPE_CHECKING, Any

import click

import survindex
from survindex.cli import options

if TYPE_CHECKING:
    import pandas as pd


def _print(table: "pd.DataFrame") -> None:
    from survindex.display.terminal import aligned

    cells = table.map(lambda value: f"{value:.6g}" if isinstance(value, float) else str(value))
    click.echo(aligned([list(table.columns), *cells.to_numpy().tolist()]))


@click.group()
def weights() -> None:
    """Make, list and show sets of weights."""


@weights.command()
@options.cases
@options.out("FILE", "The file to write, such as weights.csv.")
@options.cells
@options.case_file
@options.quiet
def make(cases: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Derive weights from the case mix of the latest period."""
    from survindex.files.formats import save_table
    from survindex.files.writing import refuse_overwrite

    refuse_overwrite([*cases], [out])
    table = survindex.make_weights(cases, **settings)
    save_table(table, out)
    click.echo(f"{len(table)} weights are in {out}. Pass it to --weights in every run that you will compare.")


@weights.command("list")
def list_sets() -> None:
    """List the published sets that come with survindex."""
    _print(survindex.list_weights())


@weights.command()
@click.argument("name")
def show(name: str) -> None:
    """Print a published set, or check and print a weights file."""
    _print(survindex.load_weights(name))
