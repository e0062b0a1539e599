import re

import numpy as np
import pandas as pd
import pytest
from support import cohort_of

from survindex import InputError


def asked(cases, **options):
    """The first question's code, and its first answer."""
    with pytest.raises(InputError) as stop:
        cohort_of(cases, **options)
    problem = stop.value.problems[0]
    first = re.search(r'(\w+="[^"]+" ?)+|$', problem.message)[0]
    return problem.code, dict(re.findall(r'(\w+)="([^"]+)"', first))


def coded(man, woman, times=1):
    """20 men and 30 women."""
    frame = pd.DataFrame({"sex": [man] * 20 + [woman] * 30, "cancer": ["prostate"] * 20 + ["breast"] * 30})
    return pd.concat([frame] * times, ignore_index=True).assign(age=60, time=1.234, status=1)


def together(*frames):
    return pd.concat(frames, ignore_index=True)


def as_files(folder, *frames):
    paths = [folder / f"{number}.csv" for number in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        frame.to_csv(path, index=False)
    return paths


def men_and_women(cases, **options):
    return np.bincount(cohort_of(cases, **options).sex, minlength=3)[1:].tolist()


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("HM", "MF", {}),
        ("HM", "MF", {"male": "M,H", "female": "F"}),
        ("12", "01", {}),
        ("12", "01", {"male": "0", "female": "1"}),
    ],
)
def test_each_file_is_read_by_its_own_coding(tmp_path, first, second, options):
    assert men_and_women(as_files(tmp_path, coded(*first), coded(*second)), **options) == [40, 60]


def test_a_file_of_one_sex_follows_the_others_only_if_they_agree(tmp_path):
    women = coded("M", "M").assign(cancer="colon")
    assert men_and_women(as_files(tmp_path, coded(*"HM"), women)) == [20, 80]
    assert asked(as_files(tmp_path, coded(*"HM"), coded(*"MF"), women))[0] == "sex-codings-differ"


@pytest.mark.parametrize(("first", "second"), [("12", "01"), ("MF", "HM")])
def test_a_code_that_holds_both_sexes_is_asked_about(first, second):
    assert asked(together(coded(*first, 5), coded(*second)))[0] == "sex-codings-mixed"


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [("12", "10", "sex-third-code-of-one-sex"), (("Male", "Wmn"), "VH", "sex-label-unknown")],
)
def test_each_unexplained_code_is_placed_by_its_own_cancers(first, second, code):
    frame = together(coded(*first, 7), coded(*second))
    found, answer = asked(frame)
    assert (found, men_and_women(frame, **answer)) == (code, [160, 240])


def test_unexplained_codes_are_not_put_together_without_a_sign():
    frame = together(coded("Male", "Wmn"), coded(*"VH")).drop(columns="cancer")
    assert asked(frame)[1] == {"male": "CODES", "female": "CODES"}


def followed(dead="Dead", alive="Alive"):
    """100 deaths, and then 100 survivors."""
    time = [*np.linspace(0.1, 7.7, 100), *[9.1] * 100]
    status = pd.Series([dead] * 100 + [alive] * 100, dtype=object)
    return pd.DataFrame({"sex": 1, "age": 60, "year": 2000, "time": time, "status": status})


@pytest.mark.parametrize("label", ["Lost to follow-up - died", "Perdido, fallecido", "Dead or lost", "dead or unknown"])
def test_a_label_of_two_meanings_is_not_clear(label):
    frame = followed()
    frame.loc[:19, "status"] = label
    code, answer = asked(frame)
    assert code == "status-unclear"
    if "," not in label:
        assert cohort_of(frame, **answer).dead.sum() == 100


@pytest.mark.parametrize(("codes", "unknown"), [(("Dead", "Alive"), None), ((1, 0), None), (("Dead", "Alive"), "unk")])
@pytest.mark.parametrize(
    ("rows", "code"), [(slice(0, 29), "status-unknown-with-cause"), (slice(170, 199), "status-unknown-to-closing")]
)
def test_an_unknown_status_that_is_not_random_is_asked_about(codes, unknown, rows, code):
    frame = followed(*codes).assign(cause=["C34"] * 100 + [""] * 100)
    frame.loc[rows, "status"] = unknown
    found, answer = asked(frame)
    cohort = cohort_of(frame, **answer)
    assert (found, len(cohort), cohort.dead.sum()) == (code, 200, 100)


def test_an_empty_status_that_ends_early_is_asked_about_and_a_random_one_is_not():
    frame = followed()
    frame.loc[:29, "status"] = None
    code, answer = asked(frame)
    assert (code, cohort_of(frame, **answer).dead.sum()) == ("status-empty-ends-early", 100)
    frame = followed()
    frame.loc[::5, "status"] = None
    assert len(cohort_of(frame)) == 160
