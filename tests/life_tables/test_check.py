import numpy as np
import pandas as pd
import pytest
from support import STARTS, abridged, cli, index_of, life_table, patients, shared

import popmort
from popmort.checks import warn_of_faults
from popmort.messages import Messages

TABLE = life_table(range(2000, 2005)).assign(prob=lambda table: np.exp(-table["rate"]))
RATES = TABLE.drop(columns="prob")


def figure_2():
    """Each group's q over its first age, less 2.5 q, with the last group carried to 100."""
    parts = []
    for sex, groups in abridged().groupby("sex"):
        q, n = groups["qx"].to_numpy()[:-1], np.array([1, 4, *STARTS[2:-1]])
        rate = np.repeat(q / (n - np.minimum(n, 5) / 2 * q), np.diff([*STARTS[:-1], 101]))
        parts += [
            pd.DataFrame({"sex": sex, "_year": year, "_age": range(101), "rate": rate}) for year in range(2000, 2025)
        ]
    return pd.concat(parts, ignore_index=True).assign(prob=lambda table: np.exp(-table["rate"]))


@pytest.mark.parametrize(
    ("table", "fault", "code"),
    [
        (TABLE.drop(index=40), "gap", "popmort-age-gap"),
        (TABLE[TABLE["_age"] < 80], "gap", "popmort-stops-young"),
        (TABLE[TABLE["_year"] != 2002], "gap", "popmort-year-gap"),
        (TABLE.query("not (sex == 2 and _year == 2004)"), "gap", "popmort-year-gap"),
        (pd.concat([TABLE, TABLE.head(1)]), "repeated keys", "popmort-keys-repeated"),
        (TABLE.assign(prob=TABLE["prob"].mask(TABLE.index == 60, 0.9)), "prob and rate", "popmort-prob-disagrees"),
        (TABLE.assign(prob=1 - TABLE["prob"]), "prob and rate", "popmort-prob-disagrees"),
        (RATES.assign(rate=RATES["rate"] * 1e5), "units", "popmort-rates-scaled"),
        (TABLE.assign(sex=3 - TABLE["sex"]), "sexes swapped", "popmort-sexes-swapped"),
        (RATES.assign(rate=RATES["rate"] / 20), "life expectancy", "popmort-expectancy-implausible"),
        (figure_2(), "life expectancy", "popmort-divided-by-age"),
        (RATES.assign(rate=RATES["rate"].clip(upper=0.06)), "no rise with age", "popmort-flat-with-age"),
    ],
)
def test_each_fault_is_found(table, fault, code):
    faults = popmort.check(table, name="rates.csv")
    messages = Messages(silent=True)
    warn_of_faults(table, [], "rates.csv", messages)
    assert [problem.message for problem in messages.problems] == faults["message"].tolist()
    assert (fault, code) in zip(faults["fault"], [problem.code for problem in messages.problems], strict=True)
    assert {(problem.severity, problem.place.file) for problem in messages.problems} == {("warning", "rates.csv")}


def test_a_sound_table_passes_with_or_without_strata():
    assert popmort.check(TABLE).empty
    assert popmort.check(pd.concat([TABLE.assign(region="N"), TABLE.assign(region="S")])).empty


def test_life_expectancy_under_a_constant_rate_is_its_inverse():
    assert popmort.life_expectancy(life_table([2000], rate=0.02))["life_expectancy"].tolist() == pytest.approx([50] * 4)


@pytest.mark.parametrize("name", ["popmort.dta", "popmort.sas7bdat", "popmort_uk_2017.dta", "slovenia_popmort.csv"])
def test_real_popmort_files_pass(name):
    run = cli("popmort", "check", shared(f"lifetables/{name}"))
    assert run.exit_code == 0
    assert "female at 65" in run.stdout


def test_the_papers_figure_2_exits_1_and_names_the_cause(tmp_path):
    figure_2().to_csv(tmp_path / "popmort.csv", index=False)
    run = cli("popmort", "check", tmp_path / "popmort.csv", "--plot", tmp_path / "rates.png")
    assert run.exit_code == 1
    assert "divided by its age" in run.stdout
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_an_analysis_warns_of_the_same_faults():
    assert any("divided by its age" in text for text in index_of(patients(), popmort=figure_2()).run["warnings"])
