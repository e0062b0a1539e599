"""Options that several commands share. Their values go to the Python functions as typed."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def choice(name: str, values: str, text: str, *, default: bool = True) -> Decorator:
    """An option with fixed values, of which the first is the default."""
    choices = values.split("|")
    kind = click.Choice(choices, case_sensitive=False)
    return click.option(name, type=kind, default=choices[0] if default else None, show_default=default, help=text)


def repeatable(name: str, metavar: str, text: str) -> Decorator:
    return click.option(name, multiple=True, metavar=metavar, help=f"{text} Repeatable.")


cases = click.argument("cases", nargs=-1, required=True)

encoding = click.option("--encoding", metavar="NAME", help="The code page of text that is not Unicode, such as cp1250.")

case_file = together(
    repeatable("--column", "FIELD=NAME", "The column that holds a field, such as time=surv_mm."),
    repeatable("--where", "CONDITION", 'Keep only these records, such as stage=1 or "age>=75".'),
    repeatable("--dead", "CODES", "Status codes or labels that mean dead, such as 1,2."),
    repeatable("--alive", "CODES", "Those that mean alive."),
    repeatable("--lost", "CODES", "Those that mean lost to follow-up."),
    repeatable(
        "--cancer-death", "CODES", "Status codes for a cancer death, or codes or ICD ranges of the cause column."
    ),
    choice("--unknown-cause", "other|cancer", "What a death of unknown cause counts as."),
    choice("--time-unit", "years|months|days", "By default, the unit in the column's name, or years.", default=False),
    choice("--time-rounding", "auto|none|down|nearest", "How times of death were rounded."),
    choice("--age-is", "auto|exact", "With auto, a whole-year age x stands for x + 0.5."),
    click.option("--closing-date", metavar="YYYY-MM-DD", help="End follow-up on this date."),
    choice("--date-order", "dmy|mdy", "Needed only if no date in the file settles it.", default=False),
    click.option(
        "--date-origin", metavar="ORIGIN", help="For dates kept as day counts: excel, stata, sas, r or a date."
    ),
    click.option("--century-start", type=int, metavar="YEAR", help="The first year that a two-digit year can mean."),
    encoding,
    click.option("--sheet", metavar="NAME", help="The workbook's sheet, or all."),
    click.option("--site-groups", metavar="NAME|FILE", help="For codes: tutorial (default), coarse or south-asia."),
    choice("--primaries", "first|first-per-site|last|all", "Which of a patient's cancers to analyse."),
    choice("--follow-up", "active|passive", "How vital status was found. Passive follow-up hides loss."),
    click.option("--lost-after", type=float, default=0.5, metavar="YEARS", help="Lost if unseen this long at closing."),
)

life_table = together(
    click.option("--popmort", metavar="FILE", help="Population death rates by sex, age and year."),
    click.option("--max-age", type=int, metavar="N", help="Ages above N use N's rate. Default: the table's last age."),
    click.option("--extend-popmort", is_flag=True, help="Carry the nearest year over years that the table lacks."),
)

min_follow_up = click.option(
    "--min-follow-up", type=float, metavar="YEARS", help="Least time from diagnosis to the closing date."
)

approach = together(
    choice("--approach", "complete|cohort|period|hybrid", "Which follow-up counts."),
    click.option("--window", metavar="YEARS", help="For period and hybrid, such as 1994-1995."),
    min_follow_up,
    click.option("--presume-alive", is_flag=True, help="Follow all not known to be dead to the closing date."),
)

times = click.option("--times", default="1,5,10", show_default=True, metavar="YEARS", help="Years since diagnosis.")

shortfalls = together(
    click.option("--max-lost", type=float, default=0.15, show_default=True, help="A larger share lost is unreliable."),
    click.option("--max-excluded", type=float, default=0.15, show_default=True, help="Likewise, excluded unfollowed."),
)

intervals = together(
    click.option("--level", type=float, default=0.95, show_default=True, help="The confidence level."),
    choice("--ci", "log-log|log|plain", "The scale of confidence intervals."),
)

cells = together(
    click.option("--periods", metavar="YEARS", help="A length (default 5), or a list such as 1980-1984,1985-1989."),
    click.option("--age-groups", metavar="AGES", help="Default: those of the weights, or 15,45,55,65,75,100."),
    repeatable("--exclude-cancer", "NAME", "Leave this cancer out, and scale up the other weights."),
)

look = together(
    click.option("--title", metavar="TEXT", help="The publication's title."),
    click.option("--template", metavar="FILE", help="Your office's look and wording."),
    click.option("--font", metavar="FILE", help="A TrueType font for another script, such as Devanagari."),
    click.option("--min-patients", type=int, metavar="N", help="Suppress smaller groups. Default: 25, or as saved."),
)

jobs = click.option("--jobs", type=int, metavar="N", help="The number of cores to use. Default: up to four.")


def _hush(_context: click.Context, _option: click.Parameter, quiet: bool) -> bool:
    from survindex.cli.console import show_messages

    show_messages(quiet=quiet)
    return quiet


quiet = click.option("--quiet", is_flag=True, callback=_hush, help="Show warnings, but no notes or progress.")


def out(metavar: str, text: str) -> Decorator:
    kind = click.Path(file_okay=metavar == "FILE", dir_okay=metavar == "DIR")
    return click.option("--out", required=True, type=kind, metavar=metavar, help=text)


def plot(text: str) -> Decorator:
    return click.option("--plot", metavar="FILE", help=f"{text} in this .png, .svg or .pdf file.")
