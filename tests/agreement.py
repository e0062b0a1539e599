"""Our results beside the tables that other tools printed. The tests and benchmarks/validation.py share it."""

import pandas as pd
from support import index_of, shared

import survindex

MEASURES = {
    "cp": "observed",
    "cp_e2": "expected",
    "cr_e1": "ederer1",
    "cr_e2": "ederer2",
    "cr_hak": "hakulinen",
    "cns_pp": "pohar-perme",
    "cns": "pohar-perme",
    "PP": "pohar-perme",
    "ci_dc": "crude-cancer",
    "ci_do": "crude-other",
}
FIGURES = {
    **{name: (measure, "estimate") for name, measure in MEASURES.items()},
    **{
        f"{side}_{name}": (m, limit)
        for name, m in MEASURES.items()
        for side, limit in (("lo", "lower"), ("hi", "upper"))
    },
    **dict.fromkeys(("locns", "lci"), ("pohar-perme", "lower")),
    **dict.fromkeys(("upcns", "uci"), ("pohar-perme", "upper")),
    "secns": ("pohar-perme", "se"),
    "se_cp": ("observed", "se"),
}
LIFE_TABLE = {"n": "entered", "d": "deaths", "w": "censored", "p": "interval_observed"}
LIFE_TABLE |= {"p_star": "interval_expected", "r": "interval_relative"}
BRENNER = pd.DataFrame({"age_group": [0, 45, 60, 75], "weight": [0.3039627, 0.2955711, 0.2927739, 0.1076923]})
LOCAL, BY_MONTHS = {"where": "stage=1"}, {"column": "time=surv_mm"}
STPP = {**BY_MONTHS, "method": "exact", "age_is": "exact", "ci": "log"}


def finnish(cases, **options):
    options = {"popmort": shared("lifetables/popmort.dta"), "max_age": 99, "method": "actuarial", **options}
    return survindex.estimate_survival(shared(f"cases/{cases}.dta"), **options)


def printed(name, run=None):
    table = pd.read_csv(shared(f"expected/{name}.csv")).rename(columns={"end": "time"}).astype({"time": float})
    return table[table["run"] == run] if run else table


CLOSING = {"closing_date": "1995-12-31", "extend_popmort": True}
PERIOD = {"approach": "period", "window": "1994-1995"}
STATA = {
    "web_colon_ederer2": ("`strs`: Ederer II by sex", "colon", {**LOCAL, **BY_MONTHS, "by": "sex"}),
    "web_colon_four_methods": ("`strs`: four methods", "colon", {**LOCAL, "by": "year8594", **CLOSING}),
    "web_colon_pohar_icss1": ("`strs`: Pohar Perme, ICSS 1", "colon", {**LOCAL, "by": "sex", "standard": "icss1"}),
    "web_colon_pohar_ht": ("`strs`: Pohar Perme by hazard", "colon", {"method": "hazard"}),
    "web_colon_pohar_conditional": ("`strs`: conditional", "colon", {"method": "hazard", "conditional_on": 1}),
    "sj_colon_cuminc": ("`strs`: crude probabilities", "colon", {"where": "age>74"}),
    "sol203_mel_period": ("`strs`: period approach", "melanoma", {**LOCAL, "by": "sex", **PERIOD}),
    "sol241_mel_brenner": (
        "`strs`: Brenner's standardisation",
        "melanoma",
        {**BY_MONTHS, "where": ["stage=1", "year8594=1"], "standard": BRENNER, "standardise": "brenner"},
    ),
    "tech_colonnet_cuminc": ("`strs`: crude, monthly", "colon_net", {"breaks": "monthly"}),
    "tech_colonnet_cuminc_ht": (
        "`strs`: crude, monthly, by hazard",
        "colon_net",
        {"breaks": "0:10:0.08333", "method": "hazard"},
    ),
    "sj_colonnet_stnet_period": (
        "`stnet`: period approach",
        "colon_net",
        {"breaks": "monthly", **PERIOD, "window": "1990-1994"},
    ),
    "stpp_colon:R_pp1": ("`stpp`: all patients", "colon", STPP),
    "stpp_colon:R_pp2": ("`stpp`: by sex", "colon", {**STPP, "by": "sex"}),
    "stpp_colon:R_pp3": ("`stpp`: direct standardisation", "colon", {**STPP, "by": "sex", "standard": "icss1"}),
    "stpp_colon:R_pp4": (
        "`stpp`: Brenner's standardisation",
        "colon",
        {**STPP, "by": "sex", "standard": "icss1", "standardise": "brenner"},
    ),
}


def gaps_from_stata(name):
    """Ours less theirs, with a column for each printed one that we also give."""
    theirs, (_, cases, options) = printed(*name.split(":")).reset_index(drop=True), STATA[name]
    figures = {column: FIGURES[column] for column in theirs.columns if column in FIGURES}
    measures = {measure.removesuffix("-cancer").removesuffix("-other") for measure, _ in figures.values()}
    result = finnish(cases, measure=measures, times=theirs["time"].unique(), **options)

    def beside(ours):
        group = pd.factorize(ours[options["by"]])[0] if "by" in options else 0
        keys = theirs[["time"]].assign(group=pd.factorize(theirs["stratum"], use_na_sentinel=False)[0])
        return keys.merge(ours.assign(group=group), how="left")

    ours = {c: beside(result.estimates[result.estimates["measure"] == m])[figure] for c, (m, figure) in figures.items()}
    if not {"breaks", "standardise"} & set(options):
        life_table = (c for c in LIFE_TABLE if c in theirs)
        ours |= {c: beside(result.life_table.rename(columns={"end": "time"}))[LIFE_TABLE[c]] for c in life_table}
    return pd.DataFrame(ours) - theirs[list(ours)]


def beside_relsurv():
    """Their columns end in _x, and ours in _y."""
    cases, popmort = shared("cases/slovenia_colrec.csv"), shared("lifetables/slovenia_popmort.csv")
    ours = survindex.estimate_survival(cases, popmort=popmort, measure="pohar-perme,ederer2,ederer1,crude").estimates
    return printed("relsurv_slovenia").merge(ours, on=["measure", "time"])


def gaps_from_gjrm():
    """Ours less theirs by time: for the colon sub-index, and for its cells."""
    cases, weights = shared("cases/finland_tutorial_layout.txt"), shared("weights/finland_weights.txt")
    result, types = index_of(cases, weights=weights, model="tutorial"), {"period": str, "time": float}
    index = result.index.query("cancer == 'colon' and sex == 'all' and age_group == 'all'")
    index = index.merge(pd.read_csv(shared("expected/gjrm_finland_colon_index.csv"), dtype=types), on=list(types))
    theirs = pd.read_csv(shared("expected/gjrm_finland_colon_cells.csv"), dtype={**types, "agegroup": str})
    cells = result.cells.assign(agegroup=lambda t: t["age_group"].str[:2], sex=lambda t: 1 + (t["sex"] == "female"))
    cells = cells.merge(theirs, on=["cancer", "sex", "period", "agegroup", "time", "patients"])
    return [both.set_index("time").eval("estimate_x - estimate_y") for both in (index, cells)]
