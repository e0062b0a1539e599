import numpy as np
import pandas as pd
import pytest
from support import cohort_of

from survindex import InputError
from survindex.base.problems import Messages


def cases(values, column="status"):
    return pd.DataFrame({"sex": 1, "age": 60, "time": 1.234, column: values})


@pytest.mark.parametrize(
    "words",
    [
        ("Vivo", "Fallecida", "Perdido de seguimiento", "Desconocido"),
        ("vivante", "Décédé(e)", "Perdu de vue", "inconnu"),
        ("VIVO", "Óbito por câncer", "Perda de seguimento", "Sem informação"),
        ("lebt", "verstorben", "unbekannt verzogen", "unbekannt"),
        ("in vita", "Deceduto", "perso al follow-up", "ignoto"),
    ],
)
def test_clear_words_in_other_languages(words):
    cohort = cohort_of(cases(words))
    assert (cohort.dead.tolist(), cohort.lost.tolist()) == ([False, True, False], [False, False, True])


@pytest.mark.parametrize("word", ["No fallecido", "Dead: no", "vivo o muerto", "total"])
def test_a_word_that_is_denied_is_not_clear(word):
    with pytest.raises(InputError, match="not clear"):
        cohort_of(cases(["Vivo", "Muerto", word]))


@pytest.mark.parametrize(("column", "values"), [("fallecido", ["Sí", "No"]), ("alive", [0, 1]), ("Décès", [1, 0])])
def test_a_column_that_asks_a_question_is_read_by_its_name(column, values):
    assert cohort_of(cases(values, column), column={"status": column}).dead.tolist() == [True, False]


def test_the_options_win_over_labels_and_never_leave_everyone_alive():
    assert cohort_of(cases(["Alive", "Dead"]), dead="Alive").dead.tolist() == [True, False]
    for values, alive in ((["Alive", "Dead"], "Dead"), ([0, 1], 1)):
        with pytest.raises(InputError, match="not clear"):
            cohort_of(cases(values), alive=alive)


@pytest.mark.parametrize("none", [None, "00/00/0000"])
def test_a_date_of_death_stands_for_a_status(none):
    frame = {"sex": 1, "age": 60, "dx": "2000-01-01", "death_date": ["2001-01-01", none]}
    cohort = cohort_of(frame, closing_date="2004-01-01", presume_alive=True)
    assert (cohort.dead.tolist(), cohort.time.round(1).tolist()) == ([True, False], [1, 4])


def test_the_likelier_way_round_is_given_only_where_dates_show_it():
    frame = cases([1] * 30 + [2] * 30)
    with pytest.raises(InputError, match=r'does not show.*dead="2" alive="1", or dead="1" alive="2"'):
        cohort_of(frame)
    dated = frame.assign(year=2000, time=[*np.linspace(0.1, 8, 30), *[9.1] * 30])
    with pytest.raises(InputError, match='dates suggest dead="1" alive="2"'):
        cohort_of(dated)
    assert cohort_of(dated, dead="1", alive="2").dead.sum() == 30
    with pytest.raises(InputError, match=r'suggest alive="2"\. Give dead= with those of 1, 3 that'):
        cohort_of(dated.assign(status=[1, 3] * 15 + [2] * 30))


def test_a_rare_value_is_not_quoted_though_it_starts_with_a_clear_word():
    messages = Messages()
    cohort = cohort_of(cases(["Alive"] * 5 + ["Dead"] * 5 + ["Died, says Asha Rao"]), messages)
    (said,) = (problem.message for problem in messages.problems if problem.code == "status-meanings")
    assert (cohort.dead.sum(), said) == (6, "Vital status: alive = Alive; dead = Dead, a rare value (in row 11)")
