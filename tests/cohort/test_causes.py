import pandas as pd
import pytest

from survindex import InputError
from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.causes import cancer_deaths
from survindex.cohort.reading import read_cohort


def counted(causes, given=None, unknown="other", **columns):
    """The causes that count as the cancer, and the codes of what was said. Five died of each."""
    cases = pd.DataFrame({"sex": 2, "age": 60.5, "time": 1.234, "status": "dead", "cause": causes, **columns})
    cohort = read_cohort(pd.concat([cases] * 5, ignore_index=True), CaseOptions(), Messages(silent=True))
    messages = Messages(silent=True)
    marked = cancer_deaths(cohort, given, unknown, messages)
    return cases["cause"][marked[: len(cases)]].tolist(), {problem.code for problem in messages.problems}


@pytest.mark.parametrize("given", ["C50", "C50,174", "C50,174.0-175.9"])
def test_icd9_among_icd10(given):
    causes = ["C509", "C50,4", "1749", "174.4", "174", "1629", "4109", "I219"]
    assert counted(causes, given)[0] == causes[:5]


def test_every_cancer_in_both_revisions():
    causes = ["C349", "1629", "200", "2089", "2113", "410"]
    assert counted(causes, "C00-C97")[0] == counted(causes, "C00-C97,140-208")[0] == causes[:4]
    assert counted([153.9, 154.0, 154.1, 154.3], "C18-C20")[0] == [153.9, 154.0, 154.1]


@pytest.mark.parametrize(
    ("causes", "revision", "given", "code", "answer"),
    [
        (["C189", "154", "410"], [1, 9, 9], "C18-C20", "causes-too-broad", "C18-C20,154"),
        (["C509", "1749", "I219"], [1, 9, 1], "174", "causes-other-revision", "174,C50"),
        (["C509", "170", "420"], [1, 7, 7], "C50", "causes-other-revision", "C50,170"),
        (["C509", "26000", "50060"], 1, "C50", "causes-not-icd", "C50,26000"),
    ],
)
def test_what_cannot_be_converted_is_a_question(causes, revision, given, code, answer):
    with pytest.raises(InputError, match=f'cancer_death="{answer}"') as raised:
        counted(causes, given, icdRevisionNumber=revision)
    assert [problem.code for problem in raised.value.problems] == [code]
    assert counted(causes, answer, icdRevisionNumber=revision)[0] == causes[:2]


@pytest.mark.parametrize(
    ("cause", "code"),
    [
        ("Tumor maligno", "causes-not-icd"),
        ("Ca lung", "causes-not-icd"),
        ("Lungenkrebs", "causes-not-icd"),
        ("J18.9/C34.9", "causes-several"),
        ("J189 C349", "causes-several"),
        ("keuhkosyöpä", "causes-unreadable"),
        ("1", "causes-unreadable"),
    ],
)
def test_a_cause_that_is_not_one_code_is_a_question(cause, code):
    causes = ["C50", cause, "I21.9/J18.9", "Other cause", "unknown"]
    with pytest.raises(InputError, match=cause) as raised:
        counted(causes, "C00-C97")
    assert [problem.code for problem in raised.value.problems] == [code]
    assert counted(causes, f"C00-C97,{cause}")[0] == causes[:2]


def test_codes_that_lost_their_letter_are_a_question():
    causes = ["C34.9", "349"] * 4
    with pytest.raises(InputError, match="causes-unreadable"):
        counted(causes, "C34")
    assert counted(causes, "C34,349")[0] == causes


def test_words_left_over_after_an_answer_are_warned_of():
    found, said = counted(["C50", "Krebs", "Herzinfarkt"], "C00-C97,Krebs")
    assert found == ["C50", "Krebs"]
    assert "causes-unreadable" in said


def test_a_cyrillic_letter_is_read_as_its_latin_twin():
    causes = ["C50", "\u042134.9", "\u041a70.3"]
    assert counted(causes, "C00-C97")[0] == causes[:2]


def test_icd7_shows_with_no_column_of_revisions():
    causes = ["C509", "C504", "170", "1701", "420"]
    with pytest.raises(InputError, match='cancer_death="C50,170"'):
        counted(causes, "C50")
    assert counted(causes, "C50,170")[0] == causes[:4]


def test_a_code_that_matches_nothing():
    assert "cancer-death-code-absent" in counted(["C509", "I219"], "C50,C05")[1]
    assert "cancer-death-code-absent" not in counted(["1749", "I219"], "C50")[1]


def test_unknown_causes():
    unknown = ["", "R99", "R96.0", "R98", "799.9", "7999", "7777", "777.7", "7797", "0000", "State DC not available"]
    known = ["R54", "I219", "R50.9 Fever of unknown origin"]
    found, said = counted(["C50", *unknown, *known], "C50", "cancer")
    assert found == ["C50", *unknown]
    assert "cause-unknown" in said
    assert counted([1, 0], "1", "cancer")[0] == [1]


def test_seers_classification_needs_no_codes():
    causes = ["Dead (attributable to this cancer dx)", "Dead (missing/unknown COD)", "Alive or dead of other cause"]
    assert counted(causes)[0] == causes[:1]
    assert counted(causes, unknown="cancer")[0] == causes[:2]
