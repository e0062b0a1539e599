"""PopMort files: build one from published life tables, check one, or write the form for Excel."""

from functools import partial
from pathlib import Path

import pandas as pd

import popmort
from popmort.options import LifeTableOptions
from survindex.analyses.life_tables.options import BuildFileOptions, FormOptions, PopMortFile
from survindex.analyses.life_tables.result import PopMortCheck
from survindex.base.options import comma_separated, takes
from survindex.base.problems import InputError, Messages
from survindex.files.formats import check_format, save_table
from survindex.files.reading import each_source, read_sheets, read_table
from survindex.files.writing import refuse_existing, refuse_overwrite, save_together

_SPARE_PERIODS = 10


@takes(BuildFileOptions)
def build_popmort(options: BuildFileOptions) -> pd.DataFrame:
    """`popmort.build` for files on disk. With `out`, it also writes the table in the format of that extension."""
    sources, out, encoding = each_source(options.files), options.out, options.encoding
    if out is not None:
        check_format(out)
        refuse_overwrite(sources, [out])
    messages = Messages()
    table = popmort.build(
        [sheet for file in sources for sheet in read_sheets(file, messages, encoding)],
        **options.values_for(LifeTableOptions),
    )
    if out is not None:
        save_table(table, out)
    return table


@takes(PopMortFile)
def check_popmort(options: PopMortFile) -> PopMortCheck:
    """Look for gaps, repeated keys, wrong units, swapped sexes and implausible mortality."""
    table = read_table(options.file, "PopMort", Messages())
    frame, name = table.with_sex_labels(), table.name
    return PopMortCheck(
        faults=popmort.check(frame, name=name),
        life_expectancy=popmort.life_expectancy(frame, name=name),
        _table=frame,
        _name=name,
    )


@takes(FormOptions)
def write_popmort_template(options: FormOptions) -> None:
    """Write a workbook in which to paste life tables. `build_popmort` reads it back."""
    from survindex.files.life_table_form import write_form

    out, period = options.out, options.period
    if Path(out).suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the template is an Excel workbook. End its name with .xlsx.")
    refuse_existing(out, "tables that you pasted")
    save_together([(out, partial(write_form, periods=comma_separated(period) or [""] * _SPARE_PERIODS))])
