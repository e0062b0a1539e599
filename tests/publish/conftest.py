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
