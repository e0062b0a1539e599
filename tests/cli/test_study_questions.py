"""`init` writes each open question with its answers, and an answer copied from there settles it."""

import re
import tomllib

import numpy as np
import pytest
from spoilers import SPOILERS, clean_export

import survindex

EXPORT, _ = clean_export(seed=1)
SOME = np.random.default_rng(1).random(len(EXPORT)) < 0.05


def drafted(folder, export):
    export.to_csv(folder / "cases.csv", index=False)
    asked = survindex.init_study(folder / "cases.csv", out=folder / "study.toml")
    return [key for key in asked if key not in ("life_tables", "where")], (folder / "study.toml").read_text("utf-8")


def first_answers(text):
    """The lines under each question, as far as its first `or:`."""
    blocks = re.findall(r"# Possible answers.*\n((?:#     .*\n)+)", text)
    return "".join(blocks).replace("#     ", "")


@pytest.mark.parametrize(
    "faults",
    [
        ["unknown_age_99"],
        ["ages_in_days"],
        ["status_not_updated"],
        ["deleted_records", "tumours_in_situ", "unknown_age_99"],
    ],
)
def test_the_first_answer_to_each_question_leaves_nothing_to_ask(tmp_path, faults):
    export = EXPORT
    for name in faults:
        export = SPOILERS[name][1](export, np.resize(SOME, len(export)))
    asked, text = drafted(tmp_path, export)
    assert len(asked) == len(faults) == text.count("# Possible answers")
    answered = survindex.check_cases(export, **tomllib.loads(first_answers(text)))
    lost_ages = int((export["age"] == "99").sum()) if "unknown_age_99" in faults else 0
    patients = survindex.check_cases(EXPORT).run["counts"]["analysed"]
    assert patients - lost_ages <= answered.run["counts"]["analysed"] <= patients


def test_answers_that_go_together_stand_together(tmp_path):
    asked, text = drafted(
        tmp_path, EXPORT[["age", "sex"]].assign(sex=EXPORT["sex"].astype(int) - 1, year=2000, time=1.5, status=1)
    )
    assert sorted(asked) == ["female", "male"]
    first, second = (tomllib.loads(block.replace("#     ", "")) for block in re.findall(r"(?:#     .*male.*\n)+", text))
    assert {first["male"], first["female"]} == {"0", "1"}
    assert (second["male"], second["female"]) == (first["female"], first["male"])
