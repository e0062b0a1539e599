import itertools

import numpy as np
import pandas as pd
import pytest
from support import LABELS, index_of

import survindex


@pytest.fixture(scope="package")
def published(tmp_path_factory):
    """A results folder with awkward labels, loss to follow-up, a tiny area and a rare cancer."""
    registry = survindex.simulate(records=16_000, seed=5, areas=4, area_hazards=(1.8,), loss=0.1)
    names = dict(zip(("lung", "breast", "colon", "rectum"), LABELS, strict=True)) | {"prostate": "prostate"}
    cases = registry.cases.astype({"cancer": str, "district": str})
    cases = cases.assign(cancer=cases["cancer"].map(names)).dropna(subset="cancer").reset_index(drop=True)
    cases.loc[cases.index % 150 == 0, "cancer"] = "rare"
    cases.loc[cases.index % 170 == 1, "district"] = "Łódź & <i>São João</i>"
    folder = tmp_path_factory.mktemp("published")
    index_of(cases, popmort=registry.popmort, area="district", title="<i>Ours</i> & theirs").save(folder)
    return folder


@pytest.fixture(scope="package")
def sparse():
    """An index in which every rule of every published table has rows to hide, and rows to leave."""
    registry = survindex.simulate(records=14_000, seed=7, areas=3, loss=0.1)
    cases = registry.cases.astype({"cancer": str, "district": str, "sex": str})
    cases = cases[cases["cancer"].isin(["lung", "colon", "rectum"])].reset_index(drop=True)
    year = pd.to_datetime(cases["diagnosis_date"]).dt.year
    cases = cases[year >= 1990].assign(period=year // 5)

    def all_but(count, rows):
        return cases.index[rows][count:]

    is_first = cases["period"] == cases["period"].min()
    is_last = cases["period"] == cases["period"].max()
    cases = cases.drop(
        all_but(9, is_first & (cases["cancer"] == "colon"))
        .union(all_but(9, is_first & (cases["cancer"] == "rectum")))
        .union(all_but(20, is_last & (cases["district"] == "District 3")))
    ).drop(columns="period")
    cases.loc[cases.index[:12], "cancer"] = "rare"
    cases.loc[cases.index[12:15], "sex"] = "9"
    cases.loc[cases.index[15:48], "birth_date"] = cases["diagnosis_date"]
    cells = itertools.product(("lung", "colon", "rectum", "rare"), ("male", "female"), ("15-64", "65-99"))
    weights = pd.DataFrame(cells, columns=["cancer", "sex", "age_group"]).assign(weight=np.arange(1, 17) / 136)
    return index_of(cases, popmort=registry.popmort, weights=weights, area="district", age_groups="15,65,100")
