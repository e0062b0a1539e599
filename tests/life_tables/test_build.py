import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import STARTS, abridged, life_table, shared

import popmort
import survindex
from popmort import InputError
from popmort.problems import Place
from popmort.published.words import age_label
from survindex.base.progress import Cancelled

TABLE = abridged()
BUILT = popmort.build(TABLE)
LABELS = ["0-1", "1-5", *(f"{age}-{age + 5}" for age in range(5, 85, 5)), "85+"]


def rates(table, sex=1, year=None):
    rows = table[(table["sex"] == sex) & (table["_year"] == (year or table["_year"].iloc[0]))]
    return rows["rate"].to_numpy()


def relabelled(labels, table=TABLE):
    return table.assign(age=list(labels) * (len(table) // len(labels)))


def test_step_gives_the_papers_figures_with_the_width_corrected():
    q = [0.03932, 0.02814, 0.00285, *np.geomspace(0.003, 0.38184, 15)]
    step = rates(popmort.build(pd.DataFrame({"age": LABELS[:-1], "nqx": q}), sex="male", period=2009, method="step"))
    assert step[0] == pytest.approx(0.0401085337739968, rel=1e-14)
    assert step[5:10] == pytest.approx([0.0005708134091080] * 5, rel=1e-12)
    assert step[80:] == pytest.approx([0.38184 / (5 - 2.5 * 0.38184)] * 21)


def test_step_gives_the_open_group_one_over_its_life_expectancy():
    assert rates(popmort.build(TABLE, method="step"))[85:] == pytest.approx([1 / TABLE["ex"][18]] * 16)


def test_smooth_recovers_the_single_years_behind_the_groups():
    assert list(BUILT.columns) == ["sex", "_year", "_age", "rate", "prob"]
    assert BUILT["_age"].tolist() == list(range(101)) * 2
    np.testing.assert_array_equal(BUILT["prob"], np.exp(-BUILT["rate"]))
    truth = rates(life_table([2000]))
    np.testing.assert_allclose(rates(BUILT)[:85], truth[:85], rtol=0.01)
    np.testing.assert_allclose(rates(BUILT)[85:93], truth[85:93], rtol=0.02)  # then logistic and Gompertz part


@given(st.integers(0, 10**6))
def test_smooth_gives_back_every_q_however_ragged(seed):
    noise = np.random.default_rng(seed).lognormal(0, 0.5, len(TABLE)) * (np.arange(len(TABLE)) != seed % 12)
    table = TABLE.assign(qx=np.minimum(TABLE["qx"] * noise, 0.9)).drop(columns="lx")
    built = popmort.build(table, accept="life-table-expectancy-differs,life-table-sexes-swapped")
    back = 1 - np.exp(-np.add.reduceat(rates(built), STARTS))
    np.testing.assert_allclose(back[:-1], table["qx"][:18], atol=1e-12)


@pytest.mark.parametrize(
    "table",
    [
        relabelled(LABELS),
        relabelled(["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85 and over"]),
        relabelled([" &lt;1 year", "1–4 years", *(f"{age} to {age + 4}" for age in range(5, 85, 5)), "85+ years"]),
        relabelled(["0-1", "1-May", "5-Oct", "Oct-15", *LABELS[4:17], "80+85", "85+"]),
        relabelled(["0-1", datetime(2026, 1, 5), datetime(2026, 10, 5), datetime(2015, 10, 1), *LABELS[4:]]),
        TABLE.sample(frac=1, random_state=1),
        TABLE.rename(columns=str.upper),
        TABLE.drop(columns="qx"),
        TABLE.drop(columns="lx").assign(qx=1 - TABLE["qx"]).rename(columns={"qx": "px"}),
        TABLE.assign(sex=TABLE["sex"].map({1: "Men", 2: "Women"}).where(TABLE["age"] == 0)),
        TABLE.assign(male=2 - TABLE["sex"]).drop(columns="sex"),
        TABLE.pivot(index=["year", "age"], columns="sex", values=["qx", "ex"])
        .rename(columns={1: "Male", 2: "Female"})
        .reset_index(),
        [part for _, part in TABLE.groupby("sex")],
    ],
)
def test_layouts_and_labels_give_the_same_table(table):
    pd.testing.assert_frame_equal(popmort.build(table), BUILT)


def test_central_rates_give_nearly_the_same_table():
    years = TABLE["lx"] * TABLE["ex"]
    central = TABLE["lx"] * TABLE["qx"].fillna(1) / (years - years.groupby(TABLE["sex"]).shift(-1).fillna(0))
    built = popmort.build(TABLE[["sex", "year", "age"]].assign(mx=central))
    np.testing.assert_allclose(built["rate"], BUILT["rate"], rtol=0.01)


def test_q_alone_is_extrapolated_with_a_warning(caplog):
    built = popmort.build(TABLE[TABLE["age"] < 85].drop(columns=["lx", "ex"]))
    assert "extrapolated" in caplog.text
    assert "from age 85" in caplog.text
    np.testing.assert_allclose(rates(built)[85:95], rates(life_table([2000]))[85:95], rtol=0.15)


def page(title, blocks, repeat_header):
    """An SRS page as it lands in Excel."""
    header = [
        ["Age-Interval", "Total", "", "", "", "Male", "", "", "", "Female"],
        ["x to x+n", *["nqx", "lx", "nLx", "ex"] * 3],
    ]
    rows = [[title], []] + ([] if repeat_header else header)
    for name, factor in blocks.items():
        male, female = (part.reset_index() for _, part in abridged(factor).groupby("sex"))
        rows += [[name], *(header if repeat_header else [])]
        for i, label in enumerate(LABELS):
            cells = [
                [t["qx"][i] if i < 18 else "...", t["lx"][i], t["lx"][i] * t["ex"][i], t["ex"][i]]
                for t in (male, male, female)
            ]
            rows.append([label, *np.array(cells, dtype=object).ravel()])
    return [*rows, [], ["Source: SRS based abridged life tables"]]


@pytest.mark.parametrize("form", ["cells", "one header", "no header", "lines"])
def test_pasted_srs_pages(tmp_path, form):
    blocks = {"Total": 1.1, "Rural": 1.0, "Urban": 0.8}
    rows = page("Kerala, 1998-02", blocks, form != "one header") + page(
        "Tamil Nadu, 1998-02", {"Total": 2, "Rural": 2}, True
    )
    if form == "no header":
        rows = [row for row in rows if not row or row[0] not in ("Age-Interval", "x to x+n")]
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append([" ".join(map(str, row))] if form == "lines" else row)
    workbook.save(tmp_path / "srs.xlsx")
    with pytest.raises(InputError, match=r'Kerala, Tamil Nadu.*Total, Rural, Urban.*where=.*by="region,residence"'):
        survindex.build_popmort(tmp_path / "srs.xlsx")
    rural = survindex.build_popmort(tmp_path / "srs.xlsx", where=["state=kerala", "residence=Rural"])
    pd.testing.assert_frame_equal(rural, BUILT)
    every = survindex.build_popmort(tmp_path / "srs.xlsx", by=["region", "residence"])
    assert every.groupby(["region", "residence"]).size().tolist() == [202] * 5


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(qx=TABLE["qx"].mask(TABLE.index == 3, 1.2)), r"sheet Kerala, cell D5 .*above 1"),
        (TABLE[TABLE["age"] < 75].assign(qx=TABLE["qx"] * 1000), "per 100, 1,000"),
        (TABLE.assign(qx=TABLE["qx"].astype(object).mask(TABLE.index == 3, "O.004")), "cell D5 .*text"),
        (TABLE.assign(qx=TABLE["qx"].mask(TABLE.index == 3)), "cell D5 .*no usable figure"),
        (TABLE.drop(index=6), "cell C8 .*missing before"),
        (TABLE.drop(index=17), "cell C19 .*missing before"),
        (TABLE.drop(index=1), "1-4 is missing"),
        (relabelled(LABELS).drop(index=6), "cell C8 .*missing before"),
        (relabelled([*LABELS[:4], "15-22", *LABELS[5:]]), "cell C7 .*overlaps"),
        (relabelled([*LABELS[:4], "10-20", *LABELS[5:]]), "cell C6 .*overlaps"),
        (relabelled([*LABELS[:4], "teens", *LABELS[5:]]), "cell C6 .*not an age"),
        (TABLE[TABLE["age"] >= 15], "every age from 0"),
        (TABLE.drop(columns="sex").head(19), 'sex="male" or sex="female"'),
        (TABLE.drop(columns="year"), 'period="2019-2023"'),
        (TABLE.assign(sex=TABLE["sex"] - 1), "sex is not understood"),
        (TABLE.head(19).assign(sex="Total"), "both sexes together"),
        (pd.concat([TABLE.assign(caste="a"), TABLE.assign(caste="b")]), "caste is a, b"),
        (pd.concat([TABLE, TABLE.assign(year="1998-2002")]), "both stand for 2000"),
        (TABLE[["sex", "year"]], "no life table"),
        (pd.DataFrame({0: []}), "no life table"),
    ],
)
def test_faults_name_the_sheet_and_cell(table, message):
    with pytest.raises(InputError, match=message):
        popmort.build({"Kerala": table})


def test_a_fault_has_its_cell_as_data():
    with pytest.raises(InputError, match=r"cell D5 \(row 5\) \(2 cells like it in this table\): qx is") as raised:
        popmort.build({"Kerala": TABLE.assign(qx=TABLE["qx"].mask(TABLE.index.isin([3, 4]), 1.2))})
    (problem,) = raised.value.problems
    assert problem.code == "life-table-above-one"
    assert problem.place == Place("The workbook, sheet Kerala", count=2, row=5, cell="D5")


def test_no_tables_at_all():
    with pytest.raises(InputError, match="at least one life table"):
        popmort.build([])


@pytest.mark.parametrize(
    ("years", "code", "severity"),
    [("2000", "life-table-years-covered", "note"), ("2000-2001", "life-table-years-carried", "warning")],
)
def test_only_carried_years_are_a_warning(years, code, severity, caplog):
    caplog.set_level("INFO")
    popmort.build(TABLE, years=years)
    told = [(record.problem.code, record.problem.severity) for record in caplog.records]
    assert told == [("life-tables-read", "note"), ("life-table-expectancy-agrees", "note"), (code, severity)]


def test_a_stratum_named_twice_is_kept_once():
    regions = pd.concat([TABLE.assign(region="North"), TABLE.assign(region="South")])
    assert popmort.build(regions, by="region,region")["region"].unique().tolist() == ["North", "South"]


def test_reading_and_building_report_progress():
    events = []
    survindex.build_popmort([part for _, part in TABLE.groupby("sex")], progress=events.append)
    steps = {"read-life-tables", "build-rates"}
    assert [(event.step, event.done, event.total) for event in events if event.step in steps] == [
        ("read-life-tables", 0, 2),
        ("read-life-tables", 1, 2),
        ("read-life-tables", 2, 2),
        ("build-rates", 0, 1),
        ("build-rates", 1, 1),
    ]


def test_a_cancelled_build_writes_nothing(tmp_path):
    def cancel_when_built(event):
        if event.step == "build-rates" and event.done:
            raise Cancelled

    with pytest.raises(Cancelled):
        survindex.build_popmort(TABLE, out=tmp_path / "popmort.csv", progress=cancel_when_built)
    assert not list(tmp_path.iterdir())


def test_years_are_interpolated_on_the_log_scale_and_carried(caplog):
    caplog.set_level("INFO")
    tables = [TABLE.assign(year="1998-02"), abridged(0.5).assign(year="2002-06")]
    built = popmort.build(tables, years="1999-2006")
    first, last = rates(built, year=2000), rates(built, year=2004)
    np.testing.assert_allclose(rates(built, year=2001), first**0.75 * last**0.25)
    np.testing.assert_array_equal([rates(built, year=1999), rates(built, year=2006)], [first, last])
    assert "2000, 2004 observed; 2001-2003 interpolated; 1999, 2005-2006 carried" in caplog.text
    step = popmort.build(tables, method="step").query("sex == 1 and _age == 50")["rate"]
    assert step.tolist() == [step.iloc[0]] * 3 + [step.iloc[-1]] * 2


def test_adjustments_scale_only_what_they_name():
    plain = popmort.build(TABLE, years=range(2000, 2003))
    built = popmort.build(TABLE, years="2000-2002", adjust=["2001=1.15", "2001-2002=2,sex=male,age=65+"])
    factor = np.where(plain["_year"] == 2001, 1.15, 1) * np.where(
        plain.eval("_year > 2000 and sex == 1 and _age >= 65"), 2, 1
    )
    np.testing.assert_allclose(built["rate"], plain["rate"] * factor)
    for bad in ("2020=1.15", "2000", "2000=-1", "2000=1.1,sex=x", "2000=1.1,region=a"):
        with pytest.raises(InputError, match=r"^adjust=") as raised:
            popmort.build(TABLE, adjust=bad)
        assert raised.value.problems[0].options[0] == "adjust"


@pytest.mark.parametrize("starts", [STARTS, np.arange(96)])
def test_counts_are_smoothed_toward_the_true_rates(starts):
    truth = life_table([2000]).query("sex == 1")
    people = 12_000 * np.exp(-truth["rate"].cumsum().to_numpy())
    counts = pd.DataFrame({"age": [*starts[:-1], f"{starts[-1]}+"], "population": np.add.reduceat(people, starts)})
    draws = np.add.reduceat(np.random.default_rng(1).poisson(people * truth["rate"], (20, 101)), starts, axis=1)
    built = np.array([rates(popmort.build(counts.assign(deaths=deaths), sex=1, period=2000)) for deaths in draws])
    error = (built / truth["rate"].to_numpy() - 1)[:, 40:85]
    raw_error = (draws / draws.mean(axis=0) - 1)[:, (starts >= 40) & (starts < 85)]
    assert np.abs(error.mean(axis=0)).max() < 0.03
    assert np.abs(error).mean() < 0.7 * np.abs(raw_error).mean()
    with pytest.raises(InputError, match="more deaths than people"):
        popmort.build(counts.assign(deaths=draws[0], population=counts["population"] / 1000), sex=1, period=2000)


@given(st.text("0123456789-+<> toMayOc&;.²", max_size=9))
def test_any_text_is_an_age_label_or_not(text):
    label = age_label(text)
    assert label is None or label[0] >= 0


@pytest.mark.parametrize(
    ("names", "options", "sex", "year", "published"),
    [
        ("SWE_Mx_1x1.txt", {}, 2, 2011, 83.7),
        ("USA_2015_fltper_1x1.txt", {}, 2, 1933, 62.78),
        ("USA_2015_fltper_5x1.txt", {}, 2, 1933, 62.78),
        ("USA_2024_fltper_1x1.txt USA_2024_mltper_1x1.txt", {}, 1, 1933, 59.19),
        ("nationallifetables3yearuk.xlsx", {}, 2, 2018, 83.06),
        ("srs_long_india_2020-24.csv", {"where": "residence=Total"}, 1, 2022, 68.7),
        ("srs_wide_india_2019-23_uttarakhand_2010-14.csv", {"where": "state=Uttarakhand"}, 2, 2012, 74.5),
        ("us_2011_retyped.csv", {"period": 2011}, 1, 2011, 76.3),
        ("who_gho_xmart.csv", {}, 1, 2019, 63.3),
    ],
)
def test_published_tables_build_and_pass(names, options, sex, year, published, caplog):
    built = survindex.build_popmort([shared(f"lifetables/{name}") for name in names.split()], **options)
    assert popmort.check(built).empty
    assert ("repaired" in caplog.text) == names.startswith("SWE")
    mine = built[(built["sex"] == sex) & (built["_year"] == year)]
    assert popmort.life_expectancy(mine)["life_expectancy"][0] == pytest.approx(published, abs=0.1)


@pytest.mark.parametrize("name", ["srs_long_india_2020-24.csv", "srs_wide_india_2019-23_uttarakhand_2010-14.csv"])
def test_srs_tables_come_back(name):
    path = shared(f"lifetables/{name}")
    source = pd.read_csv(path).rename(columns={"state": "region", "category": "residence"})
    built = survindex.build_popmort(path, by="region,residence")
    for (region, residence, sex), part in built[built["_year"] == built["_year"].min()].groupby(
        ["region", "residence", "sex"]
    ):
        rows, word = (
            source[(source["region"] == region) & (source["residence"] == residence)],
            ["male", "female"][sex - 1],
        )
        rows = (
            rows[rows["sex"].str.lower() == word]
            if "sex" in rows
            else rows.rename(columns={f"{word}_{m}": m for m in ("nqx", "ex")})
        )
        back = 1 - np.exp(-np.add.reduceat(part["rate"].to_numpy(), STARTS))
        np.testing.assert_allclose(back[:-1], rows["nqx"][:-1], atol=1e-5)
        assert popmort.life_expectancy(part)["life_expectancy"][0] == pytest.approx(rows["ex"].iloc[0], abs=0.2)


def test_us_women_cut_off_at_85_match_the_complete_table():
    groups, single = (
        pd.read_csv(
            io.StringIO(shared(f"lifetables/USA_2015_fltper_{kind}.txt").read_text("utf-8")), sep=r"\s+", skiprows=2
        ).query("1970 <= Year")
        for kind in ("5x1", "1x1")
    )
    start = groups["Age"].str.extract(r"(\d+)")[0].astype(int)
    open_group = groups[start == 85].assign(Age="85+", qx=1, Lx=groups["Tx"], mx=groups["lx"] / groups["Tx"])
    built = popmort.build(pd.concat([groups[start < 85], open_group]), sex="female")
    error = np.abs(built["rate"].to_numpy().reshape(-1, 101) / single["mx"].to_numpy().reshape(-1, 111)[:, :101] - 1)
    assert error[:, 40:85].mean() <= 0.025
    assert error[:, 85:100].mean() <= 0.03
