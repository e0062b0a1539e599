"""`survindex weights`."""

from typing import TYPE_CHECKING

import click

import survindex
from survindex.cli.declared import Keywords, command

if TYPE_CHECKING:
    import pandas as pd


def _print(table: "pd.DataFrame") -> None:
    from survindex.display.terminal import aligned

    cells = table.map(lambda value: f"{value:.6g}" if isinstance(value, float) else str(value))
    click.echo(aligned([list(table.columns), *cells.to_numpy().tolist()]))


@command(
    "make",
    "analyses.index.options.WeightOptions",
    "analyses.index.options.WeightsFile",
    first=("out", "periods", "age_groups"),
)
def make(options: Keywords, output: Keywords) -> None:
    """Derive weights from the case mix of the latest period."""
    from survindex.analyses.index.options import WeightOptions
    from survindex.files.formats import check_format, save_table
    from survindex.files.inputs import input_paths
    from survindex.files.writing import check_named_files

    out = output["out"]
    check_named_files([out], input_paths(WeightOptions(**options)))
    check_format(out)
    table = survindex.make_weights(**options)
    save_table(table, out)
    click.echo(f"{len(table)} weights are in {out}. Pass it to --weights in every run that you will compare.")


@command("list", quiet=False)
def list_sets() -> None:
    """List the published sets that come with survindex."""
    _print(survindex.list_weights())


@click.command()
@click.argument("name")
def show(name: str) -> None:
    """Print a published set, or check and print a weights file."""
    from survindex.cli.console import on_console

    with on_console(quiet=True):
        _print(survindex.load_weights(name))


weights = click.Group("weights", [make, list_sets, show], help="Make, list and show sets of weights.")
