"""The checks of site, morphology, sex, age and basis that registries use. They flag records, and exclude none."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.records import Records
from survindex.cohort.tumours.basis import microscopically_verified
from survindex.cohort.tumours.icd import within
from survindex.cohort.tumours.morphology import fits_rule
from survindex.cohort.tumours.site_codes import read_site_codes
from survindex.files.shipped import shipped_toml

_NO_SITE_IN_ICD10 = "C45-C46 C78-C79 C81-D48"


def edit_checks(records: Records) -> dict[str, Bools]:
    """The records that fail each check, by its name. A check that the file's columns cannot support is left out."""
    everyone, sites = records.everyone, records.sites
    site = _topography(records)
    microscopic = microscopically_verified(everyone.table, everyone.mapping)
    age = np.floor(everyone.age)
    known = {
        "site": (site >= 0).any(),
        "morphology": (sites.histology >= 0).any(),
        "behaviour": (sites.behaviour >= 0).any(),
        "microscopic": microscopic is not None,
    }

    def supported(rule: Mapping[str, Any]) -> bool:
        return all(known.get(part.removeprefix("not_"), True) for part in rule)

    def fails(rule: Mapping[str, Any]) -> Bools:
        fits = fits_rule(rule, site, sites.histology, everyone.sex)
        if "age" in rule:
            fits &= (age >= rule["age"][0]) & (age <= rule["age"][1])
        if "behaviour" in rule:
            fits &= sites.behaviour == rule["behaviour"]
        if "microscopic" in rule:
            fits &= microscopic == rule["microscopic"]
        return fits

    failures = {}
    for name, rules in shipped_toml("weights", "edit_checks.toml").items():
        if usable := list(filter(supported, rules)):
            failures[name] = np.logical_or.reduce([fails(rule) for rule in usable])
    return failures


def _topography(records: Records) -> Ints:
    """From its own column, even if the groups came from ICD-10; or else as far as ICD-10 gives the site."""
    table, mapping, sites = records.everyone.table, records.everyone.mapping, records.sites
    if "icd10" not in mapping:
        return sites.topography
    spare = [column for column in columns_for(table, "topography") if column not in mapping.values()]
    if len(spare) == 1:
        return read_site_codes(table, spare[0], is_topography_column=True).code
    site = np.where(within(sites.code, "C43"), sites.code + 10, sites.code)  # melanoma is of the skin, C44
    return np.where(within(site, _NO_SITE_IN_ICD10), -1, site)
