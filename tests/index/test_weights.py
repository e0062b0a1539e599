import numpy as np
import pandas as pd
import pytest
from support import index_of, patients, shared

import survindex
from survindex import InputError
from survindex.cohort.periods import period_ranges

CASES = patients(2500, cancers=("colon", "lung"))
WEIGHTS = survindex.make_weights(CASES)


def test_derived_weights_are_the_latest_periods_mix():
    latest = CASES[CASES["year"] >= 2005]
    share = len(latest.query("cancer == 'colon' and sex == 2 and 15 <= age < 45")) / len(latest)
    assert WEIGHTS.set_index(["cancer", "sex", "age_group"]).at[("colon", "female", "15-44"), "weight"] == share
    result = index_of(CASES)
    pd.testing.assert_frame_equal(result.weights, WEIGHTS)
    assert any("one fixed set" in warning for warning in result.run["warnings"])


@pytest.mark.parametrize(
    "weights",
    [
        WEIGHTS.assign(weight=WEIGHTS["weight"] * 100),
        WEIGHTS.assign(weight=WEIGHTS["weight"] * 0.9999999),
        WEIGHTS.assign(cancer=" " + WEIGHTS["cancer"].str.upper()).iloc[::-1],
        WEIGHTS.assign(age_group=WEIGHTS["age_group"].str[:2].astype(int), sex=1 + (WEIGHTS["sex"] == "female")),
        WEIGHTS.replace({"75-99": "75+"}),
    ],
)
def test_other_spellings_give_the_same_weights(weights):
    pd.testing.assert_frame_equal(index_of(CASES, weights=weights, link="ph").weights, WEIGHTS)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (WEIGHTS.assign(weight=WEIGHTS["weight"] * 0.99), "sum to 0.99"),
        (WEIGHTS.assign(weight=WEIGHTS["weight"].mask(WEIGHTS.index == 2, -0.1)), r"row 3\).*negative"),
        (pd.concat([WEIGHTS, WEIGHTS.head(1).assign(weight=0.0)]), "earlier row"),
        (WEIGHTS.replace({"colon": "bowel"}), "has colon, with no weights.*weights for bowel"),
        (WEIGHTS.replace({"45-54": "45-50"}), "leave a gap"),
        (WEIGHTS.assign(age_group=np.tile(range(1, 6), 4)), "group numbers"),
        (WEIGHTS.drop(columns="sex"), "one column for sex"),
        ("icss9", "neither a file nor"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(InputError, match=message):
        index_of(CASES, weights=weights)


@pytest.mark.parametrize(("model", "tolerance"), [("tutorial", 1e-9), ("flexible", 0.005)])
def test_excluding_a_cancer_gives_the_other_cancers_sub_index(model, tolerance):
    # Under the flexible model the cancers share a departure, which moves each by a small part of its error.
    result = index_of(CASES, weights=WEIGHTS, exclude_cancer="Lung", model=model)
    both = index_of(CASES, weights=WEIGHTS, model=model)
    colon = both.index.query("cancer == 'colon' and sex == 'all' and age_group == 'all'")
    np.testing.assert_allclose(result.headline[["estimate", "se"]], colon[["estimate", "se"]], atol=tolerance)
    assert result.weights["weight"].sum() == pytest.approx(1)
    assert result.exclusions["records"].tolist() == [(CASES["cancer"] == "lung").sum()]
    assert any("scaled up" in warning for warning in result.run["warnings"])
    with pytest.raises(InputError, match="there is no prostrate") as raised:
        index_of(CASES, exclude_cancer="prostrate")
    assert raised.value.problems[0].code == "excluded-cancer-unknown"


def test_cancers_that_differ_from_the_weights_are_placed_in_the_cases():
    with pytest.raises(InputError) as raised:
        index_of(CASES, weights=WEIGHTS.replace({"colon": "bowel"}))
    (problem,) = raised.value.problems
    assert (problem.code, problem.options) == ("weights-cancers-differ", ("exclude_cancer",))
    assert (problem.place.column, problem.place.count) == ("cancer", (CASES["cancer"] == "colon").sum())


def test_a_sex_that_the_weights_lack_is_excluded_and_named():
    weights = WEIGHTS.query("not (cancer == 'lung' and sex == 'female')")
    result = index_of(CASES, weights=weights.assign(weight=weights["weight"] / weights["weight"].sum()))
    assert result.exclusions["records"].tolist() == [len(CASES.query("cancer == 'lung' and sex == 2"))]
    assert any("lung (female)" in warning for warning in result.run["warnings"])


def test_an_age_standard_sets_the_shares_by_age():
    weights = index_of(CASES, weights="icss-prostate").weights
    by_age = weights.groupby("age_group")["weight"].sum()
    assert by_age.to_dict() == pytest.approx(
        {"15-54": 0.19, "55-64": 0.23, "65-74": 0.29, "75-84": 0.23, "85-99": 0.06}
    )
    with pytest.raises(InputError, match="Leave out age_groups="):
        index_of(CASES, weights="icss1", age_groups="15,60,100")


@pytest.mark.parametrize("name", survindex.list_weights()["name"])
def test_every_listed_standard_loads(name):
    assert len(survindex.load_weights(name)) == 5


def test_the_tutorials_own_file_fits_the_simulated_cancers(registry):
    weights = survindex.load_weights(shared("weights/weights_cancer_age_sex_specific_03052024.txt"))
    assert weights.iloc[0].tolist() == ["NHL", "male", "15-44", pytest.approx(0.0023049, rel=1e-5)]
    assert len(weights.merge(registry.weights, on=["cancer", "sex", "age_group"])) == 155


def test_age_groups_are_half_open():
    cases = pd.DataFrame({"sex": 1, "age": [14.99, 15, 44.6, 45, 99.9, 100], "time": 1.0, "status": 0})
    assert survindex.make_weights(cases)["weight"].tolist() == [0.5, 0.25, 0, 0, 0.25]


def test_periods_count_back_from_the_last_year():
    assert period_ranges(None, 1994, 2000) == [(1994, 1995), (1996, 2000)]
    assert period_ranges("1", 1999, 2000) == [(1999, 1999), (2000, 2000)]
    assert period_ranges("1990-1994,1985", 0, 0) == [(1985, 1985), (1990, 1994)]
    for bad in ("0", "1990-1994,1994-1998", "1994-1990", "soon"):
        with pytest.raises(InputError, match="periods="):
            period_ranges(bad, 1990, 2000)
