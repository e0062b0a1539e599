"""Life tables whose headings, ages and sexes are in other words, or in none."""

import numpy as np
import pandas as pd
import pytest
from support import abridged, life_table

import popmort
import survindex
from popmort import InputError

TRUTH = life_table([2000])
AGES = np.arange(101)


def complete(sex):
    """Sex 0 is both together."""
    rate = TRUTH[TRUTH["sex"].isin([sex] if sex else [1, 2])].groupby("_age")["rate"].mean().to_numpy()
    alive = 100_000 * np.exp(rate - rate.cumsum())
    q = -np.expm1(-rate)
    lived = alive * np.append(q[:-1], 1) / rate
    above = lived[::-1].cumsum()[::-1]
    columns = {"qx": q, "px": 1 - q, "mx": rate, "lx": alive, "dx": alive * q, "Lx": lived, "Tx": above}
    table = pd.DataFrame({"age": AGES, **columns, "ex": above / alive})
    return table.round({"qx": 6, "px": 6, "mx": 6, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2})


BOTH, MEN, WOMEN = map(complete, (0, 1, 2))
LONG = pd.concat([MEN.assign(sex=1), WOMEN.assign(sex=2)], ignore_index=True).assign(year=2000)


def sheet(above, *columns):
    padded = [row + [""] * (len(columns) - len(row)) for row in above]
    return pd.DataFrame([*padded, *map(list, zip(*columns, strict=True))])


def side_by_side(above, measures, ages=AGES, tables=(MEN, WOMEN)):
    return sheet(above, ages, *(table[measure] for table in tables for measure in measures.split()))


def stacked(names, **labels):
    rows = LONG.melt(["sex", "year", "age"], list(names)).replace({"variable": names})
    return rows.assign(**{column: rows[column].map(rule) for column, rule in labels.items()})


def assert_true_rates(built, last_age=90):
    ages = TRUTH["_age"].between(40, last_age)
    assert built["_year"].unique().tolist() == [2000]
    np.testing.assert_allclose(built["rate"][ages], TRUTH["rate"][ages], rtol=0.012)


def refusal(tables, **options):
    with pytest.raises(InputError) as raised:
        popmort.build(tables, **options)
    return raised.value.problems[0]


SEXES = ["", "Males", "", "", "Females"]
FLAG = ["e"] * 101
LAYOUTS = {
    "units": side_by_side(
        [[2000], SEXES, ["", *["lx", "qx", "ex"] * 2], ["Age", *["no.", "rate", "years"] * 2]], "lx qx ex"
    ),
    "flags": sheet(
        [["", "männlich", "", "weiblich"], ["", *["Wert [q(x)]"] * 4], ["", *["Ziffer"] * 4], ["1999/01"]],
        [f"{age} Jahr{'' if age == 1 else 'e'}" for age in AGES],
        *(MEN["qx"], FLAG, WOMEN["qx"], FLAG),
    ),
    "unknown headings": side_by_side(
        [["Jadval 2000"], ["", "Мужчины", "", "", "Женщины"], ["Yosh", *["Tirik", "Ehtimol", "Umr"] * 2]],
        "lx qx ex",
        ages=["до 1 года", *(f"{age} лет" for age in AGES[1:-1]), "100 лет и старше"],
    ),
    "no survivors": side_by_side([["2000年"], ["", "男性死亡率", "男性余命", "女性死亡率", "女性余命"]], "qx ex"),
    "survivors alone": side_by_side(
        [["구분", 2000, 2000, 2000], ["구분", "인원(전체)", "인원(남자)", "인원(여자)"]],
        "lx",
        ages=[f"{age}세" for age in AGES],
        tables=(BOTH, MEN, WOMEN),
    ),
    "vowel signs": side_by_side([[2000], ["", "पुरुष", "", "महिला"], ["उम्र", *["जीवित", "प्रायिकता"] * 2]], "lx qx"),
    "letters": side_by_side([[2000], ["x", "qx_m", "qx_f"]], "qx"),
    "letters above": side_by_side([["qx 2000"], ["Age", "M", "F"]], "qx"),
    "unmarked total": side_by_side([[2000], ["Age", "qx", "qx male", "qx female"]], "qx", tables=(BOTH, MEN, WOMEN)),
    "per 1,000": LONG[["sex", "year", "age"]].assign(qx=LONG["qx"] * 1000),
    "per 100,000": LONG[["sex", "year", "age", "lx"]].assign(quotient=LONG["qx"] * 1e5),
    "per cent": LONG[["sex", "year", "age"]].assign(px=LONG["px"] * 100),
    "mx called qx": LONG[["sex", "year", "age", "lx"]].assign(qx=LONG["mx"]),
    "px and qx exchanged": LONG.rename(columns={"px": "qx", "qx": "px"}),
    "px called qx": LONG[["sex", "year", "age"]].assign(qx=LONG["px"]),
    "lx and Lx exchanged": LONG[["sex", "year", "age"]].assign(lx=LONG["Lx"], Lx=LONG["lx"]),
    "points in thousands": LONG[["sex", "year", "age"]].assign(lx=[f"{n:,.0f}".replace(",", ".") for n in LONG["lx"]]),
    "margin": LONG[["sex", "year", "age", "qx"]].assign(**{"m.e.(qx)": LONG["qx"] / 30}),
    "commutation": LONG.drop(columns="mx").assign(
        Dx=LONG["lx"] / 1.02 ** LONG["age"], Nx=LONG["Tx"] / 2, Mx=LONG["lx"] / 5
    ),
    "a rival that disagrees": LONG[["sex", "year", "age"]].assign(
        mx_nat=LONG["mx"] * 1.1, rate=LONG["mx"], prob=LONG["px"]
    ),
    "Eurostat": stacked(
        {"lx": "SURVIVORS", "qx": "PROBDEATH", "Tx": "TOTPYLIVED", "ex": "LIFEXP"},
        sex={1: "M", 2: "F"},
        age=lambda age: {0: "Y_LT1", 100: "Y_GE100"}.get(age, f"Y{age}"),
    ).sort_values("age"),
    "unknown indicators": stacked(
        {"lx": "Elossa", "qx": "Vaara", "ex": "Odote"}, sex={1: "Miehet", 2: "Naiset"}
    ).set_axis(["Ryhmä", "Aika", "Vuodet", "Tiedot", "Total"], axis=1),
    "days": pd.DataFrame(
        {"sex": LONG["sex"], "year": 2000 * 365.25, "age": LONG["age"] * 365.25, "rate": LONG["mx"] / 365.25}
    ),
    "titles": {
        "a": sheet([["Sterbetafel 2000 Männer"], ["Alter", "qx"]], AGES, MEN["qx"]),
        "b": sheet([["Sterbetafel 2000 Frauen"], ["Alter", "qx"]], AGES, WOMEN["qx"]),
        "c": sheet([["Sterbetafel 2000, Insgesamt"], ["Alter", "qx"]], AGES, BOTH["qx"]),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_true_rates(layout):
    assert_true_rates(popmort.build(LAYOUTS[layout]))


def test_abridged_tables_with_unknown_headings():
    table = abridged()
    labels = ["0세", "1-4세", *(f"{age}-{age + 4}세" for age in range(5, 85, 5)), "85세 이상"]
    unknown = table.assign(age=labels * 2, qx=table["qx"] * 1000).set_axis(["sex", "year", *"가나다라"], axis=1)
    pd.testing.assert_frame_equal(popmort.build(unknown), popmort.build(table))


def test_blank_lines_between_ages_are_no_break():
    rows = side_by_side([[2000], ["", "Hommes", "", "Femmes"], ["", *["Vivants", "Risque"] * 2]], "lx qx")
    blanks = pd.DataFrame("", index=np.arange(7.5, 100, 5), columns=rows.columns)
    assert_true_rates(popmort.build(pd.concat([rows, blanks]).sort_index()))


@pytest.mark.parametrize(
    "names",
    [
        ("Male_table", "Female_table", "Total_table"),
        ("Tables_M_Hist", "Tables_F_Hist"),
        ("mxM", "mxF"),
        ("mltper_1x1", "fltper_1x1", "bltper_1x1"),
        ("Finlandmales", "Finlandfemales"),
        ("VietNam_hommes", "VietNam_femmes"),
    ],
)
def test_sex_in_the_name_of_a_file(tmp_path, names):
    files = [tmp_path / f"{name}.csv" for name in names]
    for file, table in zip(files, (MEN, WOMEN, BOTH), strict=False):
        table[["age", "mx"]].to_csv(file, index=False)
    assert_true_rates(survindex.build_popmort(files, period=2000))


def test_unnamed_sheets_get_the_options_that_the_rates_suggest():
    sheets = {"One": WOMEN, "Two": MEN}
    assert 'male="Two" female="One"' in refusal(sheets, period=2000).message
    assert_true_rates(popmort.build(sheets, period=2000, male="Two", female="One"))
    assert popmort.build(sheets, period=2000, sheet="two", sex="male").equals(popmort.build(MEN, period=2000, sex=1))
    assert refusal(sheets, sheet="Three").code == "life-table-sheet-not-held"


@pytest.mark.parametrize(
    ("male", "female"), [("0", "1"), ("1", "0"), ("H", "M"), ("M", "K"), ("2", "1"), ("Women", "Men")]
)
def test_other_codes_get_the_options_that_the_rates_suggest(male, female):
    table = LONG.assign(sex=LONG["sex"].map({1: male, 2: female}))
    assert f'male="{male}" female="{female}"' in refusal(table).message
    assert_true_rates(popmort.build(table, male=male, female=female))


def test_both_sexes_must_lie_between():
    table = pd.concat([BOTH.assign(sex=1), MEN.assign(sex=2), WOMEN.assign(sex=3)]).assign(year=2000)
    problem = refusal(table)
    assert problem.code == "life-table-sexes-mislabelled"
    assert 'male="2" female="3"' in problem.message
    assert_true_rates(popmort.build(table, male=2, female=3))


def test_a_total_is_not_labelled_as_one_sex():
    total = sheet([["Utopia, Life tables, 2000, Total"], ["Age", "qx"]], AGES, BOTH["qx"])
    assert refusal(total, sex="female").code == "life-table-both-sexes"


def test_columns_are_named_by_letter_or_heading():
    table = side_by_side([["Yosh", "Ayol", "Erkak"]], "qx", tables=(WOMEN, MEN))
    assert 'column=["male.qx=C", "female.qx=B"]' in refusal(table, measure="qx", period=2000).message
    assert_true_rates(popmort.build(table, period=2000, column=["age=A", "male.qx=C", "female.qx=B"]))
    assert_true_rates(popmort.build(table, column={"male.2000.qx": "erkak", "female.2000.qx": "Ayol"}))
    assert_true_rates(popmort.build(table, period=2000, measure="qx", male="Erkak", female="Ayol"))
    assert refusal(table, column="qx=Nowhere").code == "life-table-column-not-found"
    assert refusal(table, column="colour=B").code == "life-table-column-unreadable"


def test_rivals_that_nothing_tells_apart_are_a_question():
    table = LONG[["sex", "year", "age"]].assign(mx_nat=LONG["mx"] * 1.1, rate=LONG["mx"])
    assert 'column="mx=rate"' in refusal(table).message
    assert_true_rates(popmort.build(table, column="mx=rate"))


def test_a_life_expectancy_that_is_clearly_off_is_a_question():
    table = LONG[["sex", "year", "age", "px", "ex"]].assign(qx=LONG["qx"] * 1.3)
    assert refusal(table).code == "life-table-expectancy-differs"
    assert_true_rates(popmort.build(table, measure="px"))


@pytest.mark.parametrize("middle", [2, 2.5])
def test_mid_points_are_named(middle):
    table = pd.DataFrame({"age": np.arange(0, 90, 5) + middle, "qx": np.geomspace(0.002, 0.4, 18)})
    assert refusal(table, sex=1, period=2000).code == "life-table-ages-mid-points"


def test_days_from_an_unknown_origin_are_a_question():
    table = LAYOUTS["days"].assign(year=14610)
    assert refusal(table).code == "life-table-day-origin"
    assert_true_rates(popmort.build(table, accept="life-table-day-origin"))


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (TRUTH.assign(_age=TRUTH["_age"] * 365.241), "--age-unit days"),
        (TRUTH.assign(sex=TRUTH["sex"] - 1), "--male 0 --female 1"),
        (TRUTH.assign(sex=2 - TRUTH["sex"], _age=TRUTH["_age"] * 365), "--age-unit days --male 1 --female 0"),
    ],
)
def test_a_popmort_file_in_another_coding_is_told_how_to_mend_it(table, flags):
    with pytest.raises(InputError, match=f"popmort build FILE {flags} --out"):
        popmort.PopMort(table)
    words = flags.split()
    assert_true_rates(
        popmort.build(table, **{k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)})
    )


def test_an_agegroup_of_single_years_is_age():
    table = TRUTH.rename(columns={"_age": "agegroup"})
    assert popmort.life_expectancy(table).equals(popmort.life_expectancy(TRUTH))
    with pytest.raises(InputError, match="no column for age"):
        popmort.check(table[table["agegroup"] < 18])
