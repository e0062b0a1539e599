"""PopMort files: build one from published life tables, check one, or write the form for Excel."""

from functools import partial
from pathlib import Path

import pandas as pd

import popmort
from popmort.building import build_from_sheets
from popmort.published.sheet import Sheet
from survindex.analyses.life_tables.options import BuildFileOptions, FormOptions, PopMortFile
from survindex.analyses.life_tables.result import PopMortCheck
from survindex.base.options import comma_separated, takes
from survindex.base.problems import InputError, Messages, Phrase, Place, error
from survindex.base.progress import Step
from survindex.files.formats import check_format, save_table
from survindex.files.inputs import input_paths
from survindex.files.reading import each_source, read_sheets, read_table
from survindex.files.writing import refuse_existing, refuse_overwrite, save_together
from survindex.results.result import made_from

_TEMPLATE_NOT_XLSX = error("template-not-xlsx", "{place}: the template is an Excel workbook. End its name with .xlsx.")

_READING = Step("read-life-tables", "Reading the life tables")
_BUILDING = Step("build-rates", "Building the rates")

_SPARE_PERIODS = 10


@takes(BuildFileOptions)
def build_popmort(options: BuildFileOptions) -> pd.DataFrame:
    """`popmort.build` for files on disk. With `out`, it also writes the table in the format of that extension."""
    sources = each_source(options.files)
    out = options.out
    if out is not None:
        check_format(out)
        refuse_overwrite(sources, [out])
    with Messages(options.accepted) as messages:
        sheets: list[Sheet] = []
        for source in _READING.each(sources):
            sheets += read_sheets(source, messages, options.encoding)
        with _BUILDING.running():
            table = build_from_sheets(sheets, options, messages)
    if out is not None:
        save_table(table, out)
    return table


@takes(PopMortFile)
def check_popmort(options: PopMortFile) -> PopMortCheck:
    """Look for gaps, repeated keys, wrong units, swapped sexes and implausible mortality."""
    table = read_table(options.file, "PopMort", Messages())
    frame = table.with_sex_labels()
    name = table.name
    result = PopMortCheck(
        faults=popmort.check(frame, name=name),
        life_expectancy=popmort.life_expectancy(frame, name=name),
        _table=frame,
        _name=name,
    )
    return made_from(input_paths(options), result)


@takes(FormOptions)
def write_popmort_template(options: FormOptions) -> None:
    """Write a workbook in which to paste life tables. `build_popmort` reads it back."""
    from survindex.files.life_table_form import write_form

    out = options.out
    if Path(out).suffix.lower() != ".xlsx":
        raise InputError(_TEMPLATE_NOT_XLSX(Place(str(out))))
    refuse_existing(out, Phrase("tables that you pasted"))
    periods = comma_separated(options.period) or [""] * _SPARE_PERIODS
    save_together([(out, partial(write_form, periods=periods))])
