"""The methods, written from the settings that a run used."""

from popmort.values import counted, listed
from survindex.publish.wording import level_text
from survindex.saved import SavedResults

_LINKS = {"ph": "proportional hazards", "po": "proportional odds", "probit": "probit"}
_TERMS = {
    "tutorial": "a term for period, smooth curves in log time and in age, and their interaction",
    "flexible": "a term for period, smooth curves in log time and in age, and penalised interactions of time "
    "with age, period with time, and period with age",
}


def methods_paragraphs(results: SavedResults) -> list[str]:
    return [paragraph(results) for paragraph in (_patients, _model, _index, _uncertainty)]


def _patients(results: SavedResults) -> str:
    run, settings = results.run, results.run["settings"]
    ages, counts = settings["age_groups"], run["counts"]
    text = (
        f"Of {counted(counts['read'], 'record')}, {counts['analysed']:,} were analysed: patients aged {ages[0]} to "
        f"{ages[-1] - 1} at diagnosis, with valid details and follow-up."
    )
    if settings["where"]:
        text += f" Only records with {' and '.join(settings['where'])} were selected."
    if settings["exclude_cancer"]:
        text += f" The index leaves out {listed(settings['exclude_cancer'])}; the other weights sum to one."
    if settings["closing_date"]:
        text += f" Follow-up closed on {settings['closing_date']}."
    text += f" Times of death were taken as {run['death_times']}."
    if "popmort" not in run["inputs"]:
        return f"{text} Each record gave the general population's death rate at the end of its follow-up."
    text += " Expected mortality came from population life tables, by sex, age and calendar year."
    return text + (" Years that they lack took the nearest year's rates." if settings["extend_popmort"] else "")


def _model(results: SavedResults) -> str:
    if results.run["settings"]["estimator"] == "pohar-perme":
        return "Net survival was estimated in each cell by Pohar Perme's non-parametric method, in continuous time."
    settings, chosen = results.run["settings"], results.models[results.models["chosen"]]
    text = (
        "Net survival was estimated with a penalised excess-hazard model for each sex and cancer, in which "
        f"survival cannot rise with time. It had {_TERMS[settings['model']]}."
    )
    if settings["link"] == "auto":
        links = listed(f"{_LINKS[str(link)]} for {number}" for link, number in chosen["link"].value_counts().items())
        text += f" The link with the least AIC was kept: {links}."
    else:
        text += f" The link was {_LINKS[settings['link']]}."
    if simpler := int((chosen["model"] != settings["model"]).sum()):
        text += f" For {simpler} of the {len(chosen)} models the data allowed only a simpler form."
    return text


def _index(results: SavedResults) -> str:
    settings, cells = results.run["settings"], results.cells
    text: str = (
        f"A cell is one sex, cancer and age group ({listed(cells['age_group'].unique(), 30)}) in one period. "
        + "Its survival is the mean of its patients' predictions. " * (settings["estimator"] == "model")
        + "The index is the weighted mean of the cells (Quaresma, Rubio and Rachet, 2024)."
    )
    source, period = results.run["inputs"].get("weights"), settings["weights_derived_from"]
    if period is None:
        text += " The weights are a fixed set."
    else:
        text += f" The weights are the mix of patients in the latest period ({period})"
        text += ", with a standard set of weights by age." if source else "."
    text += " An index can be compared only with another that has the same weights."
    if (cells["note"].str.contains("no estimate of its own") & (cells["weight"] > 0)).any():
        text += " A cell with no estimate took the estimate of the nearest age group, period or sex that had one."
    return text


def _uncertainty(results: SavedResults) -> str:
    settings = results.run["settings"]
    return (
        "Standard errors allow for the correlation between cells that share a model or an estimate. The "
        f"{level_text(settings['level'])} confidence intervals are on the {settings['ci']} scale. They cover chance, "
        "and not faults in registration, follow-up or the life tables. A figure is marked when marked cells hold "
        f"more than {settings['status_share']:.0%} of its weight. Computed with survindex "
        f"{results.run['versions']['survindex']}."
    )
