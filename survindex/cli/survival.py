"""`survindex survival`."""

from pathlib import Path
from typing import Any

import click

import survindex
from survindex.cli import options
from survindex.cli.options import choice, repeatable

_FILES = {
    "life_table": "the full life table",
    "medians": "median survival",
    "contributions": "each age group's part in a standardised estimate",
    "comparisons": "tests between the levels of the last --by column",
    "case_listing": "each patient's expected survival (confidential)",
    "jpsurv": "the .dic and .txt files that JPSurv and CanSurv read",
}
_MEASURES = "observed, expected, ederer1, ederer2, hakulinen, pohar-perme, cause-specific, crude or model."


@click.command()
@options.cases
@options.out("FILE", "The table to write, such as survival.csv.")
@options.life_table
@repeatable("--measure", "NAME", f"{_MEASURES} Default: pohar-perme, or observed without --popmort.")
@choice("--method", "exact|actuarial|hazard", "Exact time (the default), or a life table.", default=False)
@click.option("--times", metavar="YEARS", help="Years since diagnosis. Default: 1,5,10, or every break given.")
@click.option("--breaks", metavar="YEARS", help="Such as 0:10:1, 0,0.5,1,2, yearly, monthly or wong.")
@repeatable("--by", "COLUMN", "A column, or sex, cancer, age_group, year or period.")
@click.option("--age-groups", metavar="AGES", help="For --by age_group, such as 0,15,45,75,100.")
@click.option("--periods", metavar="YEARS", help="For --by period: a length, or a list such as 1980-1984,1985-1989.")
@click.option("--standard", metavar="NAME|FILE", help="Age weights: icss1, icss2, icss3, icss-prostate; icss by site.")
@choice("--standardise", "direct|brenner", "Default: direct.", default=False)
@click.option("--age-range", metavar="FIRST-LAST", help="Only these ages at diagnosis, such as 0-74.")
@click.option("--conditional-on", type=float, default=0.0, metavar="YEARS", help="For those alive at this time.")
@options.approach
@click.option("--censor-at-max-age", is_flag=True, help="End follow-up at the life table's last age.")
@choice("--crude-from", "expected|cause", "Default: expected mortality if there is --popmort.", default=False)
@click.option("--cap", is_flag=True, help="Cap relative survival at 100%.")
@click.option("--no-rise", is_flag=True, help="Keep relative survival from rising.")
@click.option("--max-se", type=float, metavar="SE", help="Mark larger standard errors unreliable, such as 0.1.")
@click.option("--min-patients", type=int, default=0, metavar="N", help="Suppress groups with fewer patients.")
@choice("--preset", "seerstat", "Monthly actuarial Ederer II, capped and never rising.", default=False)
@options.shortfalls
@options.intervals
@options.together(
    *(
        click.option(f"--{name.replace('_', '-')}", metavar="FILE", help=f"Write {text}.")
        for name, text in _FILES.items()
    )
)
@options.plot("Draw the curves")
@options.case_file
@options.jobs
@options.quiet
def survival(cases: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Estimate any survival measure, by any groups."""
    from survindex.files.formats import check_format
    from survindex.files.writing import refuse_overwrite

    check_format(out)
    files = {name: settings.pop(name) for name in (*_FILES, "plot")}
    outputs = [
        out,
        *filter(None, files.values()),
        *([Path(files["jpsurv"]).with_suffix(".txt")] if files["jpsurv"] else []),
    ]
    refuse_overwrite([*cases, settings["popmort"], settings["standard"]], outputs)
    result = survindex.estimate_survival(cases, **settings)
    result.save(out, **files)
    click.echo(f"\n{result}\nResults are in {out}")
