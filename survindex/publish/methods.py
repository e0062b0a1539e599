"""The methods, written from the settings that a run used."""

from survindex.base.values import counted, listed
from survindex.display.wording import level_text
from survindex.publish.contents import SavedResults

_LINKS = {"ph": "proportional hazards", "po": "proportional odds", "probit": "probit"}
_PRIMARIES = {
    "first": "Each patient's first primary cancer was analysed.",
    "first-per-site": "Each patient's first cancer of each group was analysed.",
    "last": "Each patient's most recent cancer was analysed.",
    "all": "All of a patient's cancers were analysed.",
}
_TERMS = {
    "tutorial": "a term for period, smooth curves in log time and in age, and their interaction",
    "flexible": "a term for period, smooth curves in log time and in age, and penalised interactions of time "
    "with age, period with time, and period with age",
}


def methods_paragraphs(results: SavedResults) -> list[str]:
    """From disclosed results, whose `run` has the facts that `run_facts` lets through."""
    return [f"{_patients(results)} {_follow_up(results)}", _model(results), _index(results), _uncertainty(results)]


def _patients(results: SavedResults) -> str:
    run = results.run
    settings = run["settings"]
    ages = settings["age_groups"]
    text = f"Patients were aged {ages[0]} to {ages[-1] - 1} at diagnosis, with valid details and follow-up."
    if run["has_identifiers"]:
        text += f" {_PRIMARIES[settings['primaries']]}"
    if settings["window"]:
        text += f" By the {settings['approach']} approach, only follow-up in {settings['window']} was used."
    if settings["approach"] == "cohort" or settings["min_follow_up"]:
        text += " Patients diagnosed too near the closing date were left out."
    if settings["presume_alive"]:
        text += " Those not known to have died were presumed alive."
    if run["conditions"]:
        text += f" Only records with {' and '.join(run['conditions'])} were selected."
    unnamed = [counted(run["other_cancers_left_out"], "group") + " of cancers"] if run["other_cancers_left_out"] else []
    if left_out := [*run["cancers_left_out"], *unnamed]:
        text += f" The index leaves out {listed(left_out)}; the other weights sum to one."
    return text


def _follow_up(results: SavedResults) -> str:
    run = results.run
    settings = run["settings"]
    text = f"Follow-up closed on {settings['closing_date']}. " if settings["closing_date"] else ""
    text += f"Times of death were taken as {run['death_times']}."
    if "traced" in run["inputs"]:
        text += (
            " A random sample of those not known to be dead was traced. The outcomes of the others were imputed from "
            "it several times, and the intervals include that doubt."
        )
    if "popmort" not in run["inputs"]:
        return f"{text} Each record gave the general population's death rate at the end of its follow-up."
    text += " Expected mortality came from population life tables, by sex, age and calendar year."
    if settings["extend_popmort"]:
        text += " Years that they lack took the nearest year's rates."
    return text


def _model(results: SavedResults) -> str:
    settings = results.run["settings"]
    if settings["estimator"] == "pohar-perme":
        return "Net survival was estimated in each cell by Pohar Perme's non-parametric method, in continuous time."
    text = (
        "Net survival was estimated with a penalised excess-hazard model for each sex and cancer, in which "
        f"survival cannot rise with time. It had {_TERMS[settings['model']]}."
    )
    if settings["link"] == "auto":
        links = listed(f"{_LINKS[link]} for {number}" for link, number in results.run["models_by_link"].items())
        text += f" The link with the least AIC was kept: {links}."
    else:
        text += f" The link was {_LINKS[settings['link']]}."
    if settings["model"] == "flexible" and results.run["has_departures"]:
        text += " Each period also had its own departure from those models, by time and age, common to all cancers."
    by_form = results.run["models_by_form"]
    models = sum(by_form.values())
    simpler = models - by_form.get(settings["model"], 0)
    if simpler:
        text += f" For {simpler} of the {models} models the data allowed only a simpler form."
    return text


def _index(results: SavedResults) -> str:
    settings = results.run["settings"]
    age_groups = listed(results.cells["age_group"].unique(), 30)
    text = f"A cell is one sex, cancer and age group ({age_groups}) in one period."
    if settings["estimator"] == "model":
        text += " Its survival is the mean of its patients' predictions."
    text += " The index is the weighted mean of the cells (Quaresma, Rubio and Rachet, 2024)."
    if not results.run["weights_are_derived"]:
        text += " The weights are a fixed set."
    else:
        text += " The weights are the mix of patients in the latest period"
        text += f" ({results.run['weights_period']})" if results.run["weights_period"] else ""
        text += ", with a standard set of weights by age." if "weights" in results.run["inputs"] else "."
    text += " An index can be compared only with another that has the same weights."
    if results.run["has_areas"] and settings["estimator"] == "pohar-perme":
        text += " Each area's cells come from its own patients."
    elif results.run["has_areas"] and results.run["has_departures"]:
        text += (
            " In each period, an area has its own excess hazard ratio to the whole population. It varies with time "
            "since diagnosis, age and cancer, as far as the area's deaths bear that out."
        )
    elif results.run["has_areas"]:
        text += " Each area has the whole population's curves, with its own excess hazard ratio in each period."
    if results.missed_deaths["lift"].notna().any():
        text += " Areas are compared with the whole population less the areas that seem to miss deaths."
    if results.run["any_borrowed"]:
        text += " A cell with no estimate took that of the nearest age group, period or sex that had one"
        text += ", or the whole population's." if results.run["has_areas"] else "."
    return text


def _uncertainty(results: SavedResults) -> str:
    settings = results.run["settings"]
    scale = f"{settings['ci']} scale"
    if settings["ci"] == "log-log":
        scale += ", which gives way to others near 0% and 100%"
    return (
        "Standard errors allow for the correlation between cells that share a model or an estimate. The "
        f"{level_text(settings['level'])} confidence intervals are on the {scale}. They "
        "cover chance, and not faults in registration, follow-up or the life tables. A figure is marked when marked "
        f"cells hold more than {settings['status_share']:.0%} of its weight. Computed with survindex "
        f"{results.run['versions']['survindex']}."
    )
