"""However an export is spoiled, a different answer never comes without word of the column."""

import logging

import numpy as np
import pytest
from spoilers import SPOILERS, clean_export

import survindex

ADDED_COLUMNS = ("comportamento", "state_of_record", "how_found")


def outcome(export, popmort):
    """The figures, or None if the run stops; and all that the user is asked or warned of."""
    try:
        result = survindex.estimate_survival(
            export, popmort=popmort, extend_popmort=True, by="sex", times=[1, 5], measure=["observed", "pohar-perme"]
        )
    except survindex.InputError as stop:
        return None, stop.problems
    return result.estimates[["estimate", "patients"]].to_numpy(), [p for p in result.problems if p.severity != "note"]


def names(problem, column):
    return (
        (problem.place is not None and problem.place.column == column)
        or f"column {column}" in problem.message
        or f" or {column}," in problem.message
    )


def spoiled(export, spoilers):
    """Records are added first, so that the other faults fall on them too."""
    for name, (share, seed) in sorted(spoilers.items(), key=lambda item: SPOILERS[item[0]][0] not in ADDED_COLUMNS):
        export = SPOILERS[name][1](export, np.random.default_rng(seed).random(len(export)) < share)
    return export


def mend_until_right(export, popmort, spoilers):
    """As a user would: mend each column that is named, and run again, until the figures are the clean file's."""
    right, noise = outcome(export, popmort)
    while True:
        figures, problems = outcome(spoiled(export, spoilers), popmort)
        if figures is not None and figures.shape == right.shape and np.allclose(figures, right, rtol=0, atol=1e-4):
            return
        news = [problem for problem in problems if problem not in noise]
        named = {name for name in spoilers if any(names(problem, SPOILERS[name][0]) for problem in news)}
        assert named, f"{spoilers} changed the answer, and the run said only {[p.message for p in news]}"
        spoilers = {name: how for name, how in spoilers.items() if name not in named}


@pytest.fixture(scope="module")
def exports():
    return [clean_export(seed) for seed in (1, 2)]


@pytest.mark.parametrize("name", SPOILERS)
def test_each_way_alone(exports, name):
    mend_until_right(*exports[0], {name: (0.05, 1)})


@pytest.mark.parametrize("seed", range(30))
def test_random_combinations(exports, seed):
    random = np.random.default_rng(seed)
    one_for_each_column = {
        SPOILERS[name][0]: str(name) for name in random.choice(list(SPOILERS), random.integers(2, 6))
    }
    spoilers = {
        name: (random.choice([0.015, 0.03, 0.1, 0.3]), random.integers(10**6)) for name in one_for_each_column.values()
    }
    mend_until_right(*exports[seed % 2], spoilers)


def test_the_property_fails_for_a_fault_that_nothing_can_see(exports, monkeypatch):
    older = ("age", lambda export, rows: export.assign(age=(export["age"].astype(int) - 5).astype(str)))
    monkeypatch.setitem(SPOILERS, "younger", older)
    with pytest.raises(AssertionError, match="changed the answer"):
        mend_until_right(*exports[0], {"younger": (1, 1)})


@pytest.mark.parametrize(("seed", "records"), [(11, 500), (12, 700), (13, 1500), (14, 5000), (15, 20_000)])
def test_a_clean_registry_raises_no_question_and_no_warning(seed, records, caplog):
    registry = survindex.simulate(records=records, seed=seed, areas=12, loss=seed % 2 / 10)
    with caplog.at_level(logging.WARNING, "survindex"):
        survindex.check_cases(registry.cases, popmort=registry.popmort)
    assert [record.getMessage() for record in caplog.records] == []
