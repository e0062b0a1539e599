"""A clean simulated export, and the ways in which registries' files go wrong.

Each spoiler changes one column of the export, in the rows given, or adds a column and records that it marks.
"""

import numpy as np
import pandas as pd

import survindex

CODES = {"colon": "C18.7", "lung": "C34.1", "stomach": "C16.0", "breast": "C50.4", "prostate": "C61.9"}
SPOILERS = {}


def clean_export(seed, records=3000):
    registry = survindex.simulate(records=records, seed=seed)
    cases = registry.cases[registry.cases["cancer"].isin(CODES)].reset_index(drop=True)
    years = (pd.to_datetime(cases["diagnosis_date"]) - pd.to_datetime(cases["birth_date"])).dt.days / 365.25
    export = cases.assign(
        id=cases["id"] + 123_000_000_000,
        age=years.astype(int),
        icd10=cases["cancer"].map(CODES),
        death_date=cases["exit_date"].where(cases["status"] == 1, ""),
    )
    columns = ["id", "sex", "age", "icd10", "diagnosis_date", "exit_date", "death_date", "status"]
    return export[columns].astype(str).astype(object), registry.popmort


def spoils(column):
    def register(function):
        SPOILERS[function.__name__] = (column, function)

    return register


def replaced(export, column, rows, values):
    return export.assign(**{column: export[column].mask(rows, values)})


def with_extra_records(export, rows, column, usual, marked, **changes):
    """Records that do not belong in the cohort, and that only the new column tells apart."""
    extra = export[rows].assign(**{column: marked}, **changes)
    extra["id"] = [f"{len(export.columns)}{number:011d}" for number in range(1, len(extra) + 1)]
    return pd.concat([export.assign(**{column: usual}), extra], ignore_index=True)


SURVIVORS = {"status": "0", "exit_date": "2015-12-31", "death_date": ""}


@spoils("age")
def unknown_age_99(export, rows):
    return replaced(export, "age", rows, "99")


@spoils("age")
def unknown_age_0(export, rows):
    return replaced(export, "age", rows, "0")


@spoils("age")
def unknown_age_999(export, rows):
    return replaced(export, "age", rows, "999")


@spoils("age")
def ages_in_days(export, _rows):
    return export.assign(age=((export["age"].astype(int) + 0.5) * 365.25).round().astype(int).astype(str))


@spoils("age")
def some_ages_in_months(export, rows):
    return replaced(export, "age", rows, (12 * export["age"].astype(int) + 6).astype(str) + " months")


@spoils("age")
def ages_as_group_numbers(export, _rows):
    return export.assign(age=(export["age"].astype(int) // 5 + 1).clip(upper=18).astype(str))


@spoils("sex")
def sex_zero_one(export, _rows):
    return export.assign(sex=export["sex"].map({"1": "0", "2": "1"}))


@spoils("sex")
def sexes_swapped(export, _rows):
    return export.assign(sex=export["sex"].map({"1": "2", "2": "1"}))


@spoils("sex")
def sex_in_spanish_letters(export, _rows):
    return export.assign(sex=export["sex"].map({"1": "H", "2": "M"}))


@spoils("sex")
def one_sex_in_an_unknown_word(export, _rows):
    return export.assign(sex=export["sex"].map({"1": "male", "2": "mwanamke"}))


@spoils("status")
def status_not_updated(export, rows):
    return replaced(export, "status", rows, "0")


@spoils("status")
def status_upside_down(export, _rows):
    return export.assign(status=export["status"].map({"0": "1", "1": "0"}))


@spoils("status")
def status_blank_for_the_living(export, _rows):
    return replaced(export, "status", export["status"] == "0", "")


@spoils("exit_date")
def exit_blank_for_the_living(export, rows):
    return replaced(export, "exit_date", rows & (export["death_date"] == ""), "")


@spoils("exit_date")
def exit_at_a_placeholder(export, rows):
    return replaced(export, "exit_date", rows & (export["death_date"] == ""), "2099-12-31")


@spoils("diagnosis_date")
def diagnosis_at_a_placeholder(export, rows):
    return replaced(export, "diagnosis_date", rows, "1900-01-01")


@spoils("diagnosis_date")
def a_mistyped_year(export, rows):
    first = rows & (rows.cumsum() == 1)
    return replaced(export, "diagnosis_date", first, "1949" + export["diagnosis_date"].str[4:])


@spoils("diagnosis_date")
def day_and_month_swapped_by_excel(export, _rows):
    def as_excel_has_it(day):
        return day.replace(month=day.day, day=day.month).to_pydatetime() if day.day <= 12 else f"{day:%d/%m/%Y}"

    days = pd.to_datetime(export["diagnosis_date"])
    return export.assign(diagnosis_date=pd.Series(list(map(as_excel_has_it, days)), dtype=object))


@spoils("diagnosis_date")
def two_orders_of_date(export, rows):
    days = pd.to_datetime(export["diagnosis_date"])
    return export.assign(diagnosis_date=np.where(rows, days.dt.strftime("%m/%d/%Y"), days.dt.strftime("%d/%m/%Y")))


@spoils("id")
def identifiers_in_scientific_notation(export, rows):
    return replaced(export, "id", rows, "1.23E+11")


@spoils("id")
def identifiers_at_a_placeholder(export, rows):
    return replaced(export, "id", rows, "9999")


@spoils("icd10")
def some_sites_in_icd9(export, rows):
    icd9 = dict(zip(CODES.values(), ("153.3", "162.3", "151.0", "174.4", "185"), strict=True))
    return replaced(export, "icd10", rows, export["icd10"].map(icd9))


@spoils("comportamento")
def tumours_in_situ(export, rows):
    return with_extra_records(export, rows, "comportamento", "maligno", "in situ", **SURVIVORS)


@spoils("state_of_record")
def deleted_records(export, rows):
    return with_extra_records(export, rows, "state_of_record", "confirmed", "deleted", **SURVIVORS)


@spoils("how_found")
def death_certificates_only(export, rows):
    day = export.loc[rows, "diagnosis_date"]
    return with_extra_records(export, rows, "how_found", "histology", "DCO", status="1", exit_date=day, death_date=day)
