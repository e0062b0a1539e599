import numpy as np
import pandas as pd
import pytest
from agreement import gaps_from_gjrm
from support import index_of, patients

from survindex.model import fitting
from survindex.model.solver import FitError


def test_constant_hazards_are_recovered():
    headline = index_of(patients(20_000)).headline
    assert (np.abs(headline["estimate"] - np.exp(-0.3 * headline["time"])) < 3 * headline["se"]).all()


def test_the_least_aic_is_chosen_once_per_stratum(registry_index):
    models = registry_index.models
    assert len(models) == 93
    assert models["converged"].all()
    least = models["aic"] == models.groupby(["sex", "cancer"])["aic"].transform("min")
    assert (least == models["chosen"]).all()
    np.testing.assert_allclose(models["aic"], 2 * (models["edf"] - models["loglik"]))


def test_agreement_with_gjrm_on_finnish_colon_cancer():
    index, cells = gaps_from_gjrm()
    assert (len(index), len(cells)) == (12, 120)
    assert (index.abs() <= index.index.map({1: 0.007, 5: 0.01, 10: 0.015})).all()
    assert cells.abs().mean() <= 0.01


@pytest.mark.parametrize(
    ("rounder", "tolerance"),
    [(lambda t: np.floor(t * 12) / 12, 0.002), (lambda t: t.round(1), 0.002), (np.floor, 0.008)],
)
def test_rounding_the_times_hardly_moves_the_index(rounder, tolerance):
    cases = patients(20_000, excess=1.0)
    rounded = index_of(cases.assign(time=rounder(cases["time"])))
    assert rounded.exclusions.empty
    np.testing.assert_allclose(rounded.headline["estimate"], index_of(cases).headline["estimate"], atol=tolerance)


def test_a_failed_fit_steps_down_and_says_so(monkeypatch):
    real = fitting.maximise

    def fail_when_large(likelihood, sibling):
        if len(likelihood.design.term) > 30:
            raise FitError
        return real(likelihood, sibling)

    monkeypatch.setattr(fitting, "maximise", fail_when_large)
    result = index_of(patients())
    assert set(result.models.query("chosen")["model"]) == {"additive"}
    assert not result.models.query("model == 'flexible'")["converged"].any()
    assert any("additive model (the flexible model did not converge" in text for text in result.run["warnings"])
    assert "model-not-converged" in {problem["code"] for problem in result.run["problems"]}
    assert set(result.models["note"]) == {
        "stepped down to the additive model "
        "(the flexible model did not converge, and the tutorial model did not converge)"
    }
    assert result.headline["estimate"].notna().all()


def test_a_stratum_with_no_model_does_not_end_the_run(monkeypatch):
    def fail(*_):
        raise FitError

    monkeypatch.setattr(fitting, "maximise", fail)
    result = index_of(patients())
    assert set(result.index["status"]) == {"not-estimable"}
    assert "model-not-fitted" in {problem["code"] for problem in result.run["problems"]}


@pytest.mark.parametrize(
    ("odd", "note"),
    [
        (patients(6), "fewer than 10 deaths"),
        (patients(1), "fewer than 10 deaths"),
        (patients(200).assign(status=0), "no deaths"),
        (patients(200).assign(status=1), "every patient"),
        (patients(200).assign(status=1, time=0.0), "every patient"),
        (patients(3000, excess=0, background=0.02).assign(brate=0.04), "check the life table"),
    ],
)
def test_odd_strata_get_a_status_and_an_interval(odd, note):
    result = index_of(pd.concat([patients(), odd.assign(cancer="odd", sex=1, year=2008)]))
    cells = result.cells.query("cancer == 'odd'")
    assert set(cells["status"]) == {"unreliable"}
    assert cells["note"].str.contains(note).all()
    assert cells["estimate"].between(0, 1).all()
    assert (cells["upper"] > cells["lower"]).all()
    assert result.headline["estimate"].notna().all()


def test_half_the_population_rate_sits_at_the_bound():
    result = index_of(patients(5000, excess=0, background=0.02).assign(brate=0.04))
    assert (result.headline["estimate"] > 0.99).all()
    assert any("life table" in warning for warning in result.run["warnings"])
