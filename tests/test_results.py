"""Results as Python users meet them: in a notebook, on their own axes, and with their problems."""

import inspect
import io
import pickle
import re
import threading
from html import escape
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import LABELS, index_of, life_table, patients

import survindex

CASES = patients(cancers=LABELS)
ANALYSES = ("index", "survival", "follow-up", "check")
PLOTTED = (*ANALYSES, "popmort")
ALL_RESULTS = (*PLOTTED, "simulation")


def survival(**options):
    return survindex.estimate_survival(CASES, popmort=life_table(), **options)


@pytest.fixture(scope="module")
def results():
    cases = CASES.assign(sex=CASES["sex"].mask(CASES.index < 30))
    lost = cases.assign(status=cases["status"].map({0: "alive", 1: "dead"}).mask(cases.index % 9 == 0, "lost"))
    return {
        "index": index_of(cases, report=False, estimator="pohar-perme", popmort=life_table()),
        "survival": survindex.estimate_survival(cases, by="cancer"),
        "follow-up": survindex.assess_follow_up(lost, factors="sex", resamples=0),
        "check": survindex.check_cases(cases),
        "popmort": survindex.check_popmort(life_table()),
        "simulation": survindex.simulate(records=50),
    }


def new_axes():
    return Figure().subplots()


def legend_of(axes):
    return [text.get_text().strip() for text in axes.get_legend().texts]


@pytest.mark.parametrize("name", ALL_RESULTS)
def test_a_notebook_shows_the_terminals_words_in_real_tables(results, name):
    page = ElementTree.fromstring(results[name]._repr_html_())
    assert page.findall("table/thead/tr/th")
    assert page.findall("table/tbody/tr/td")
    assert " ".join(page.itertext()).split() == repr(results[name]).split()


@pytest.mark.parametrize("name", ["survival", "follow-up", "check"])
def test_labels_stay_text_in_a_notebook(results, name):
    html = results[name]._repr_html_()
    page = ElementTree.fromstring(html)
    assert all(escape(label) in html for label in LABELS)
    assert set(LABELS) <= {cell.text for cell in page.iter("td")}
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(page.get("class").split())


@pytest.mark.parametrize("name", PLOTTED)
def test_a_plot_on_the_callers_axes_leaves_the_rest_alone(results, name):
    figure = Figure(figsize=(9, 4))
    other, axes = figure.subplots(1, 2)
    places = [each.get_position().bounds for each in figure.axes]
    assert results[name].plot(axes) is figure
    figure.savefig(io.BytesIO())
    assert axes.has_data()
    assert axes.get_xlabel()
    assert legend_of(axes)
    assert not other.has_data()
    assert [each.get_position().bounds for each in figure.axes] == places
    assert (figure.legends, figure.get_layout_engine(), figure.get_size_inches().tolist()) == ([], None, [9, 4])


@pytest.mark.parametrize("name", PLOTTED)
def test_axes_in_a_subfigure_give_the_whole_figure(results, name):
    figure = Figure()
    assert results[name].plot(ax=figure.subfigures(1, 2)[0].subplots()) is figure


def test_all_measures_and_groups_share_one_axes():
    result = survival(measure="observed,pohar-perme,crude", by="sex", times="2,10")
    axes = new_axes()
    result.plot(axes)
    at_ten = result.estimates.query("time == 10")
    assert sorted(line.get_ydata()[-1] for line in axes.lines) == pytest.approx(sorted(100 * at_ten["estimate"]))
    assert sorted(line.get_ydata()[0] for line in axes.lines) == [0] * 4 + [100] * 4
    assert len(legend_of(axes)) == 2 + 4
    written = {text.get_text() for text in axes.texts}
    assert {f"{number:,.0f}" for number in (*result.estimates["at_risk"], *at_ten["patients"])} <= written


def test_one_groups_crude_probabilities_are_stacked():
    axes = new_axes()
    survival(measure="crude").plot(axes)
    assert legend_of(axes) == ["Died of the cancer", "Died of other causes", "Alive"]


def test_both_sexes_rates_share_one_axes(results):
    axes = new_axes()
    results["popmort"].plot(axes)
    assert [len(lines.get_segments()) for lines in axes.collections] == [30, 30]
    assert legend_of(axes) == ["Males, 1995", "Males, 2024", "Females, 1995", "Females, 2024"]
    low, high = axes.get_ylim()
    assert life_table()["rate"].between(low, high).all()


def test_too_many_groups_are_refused_before_anything_is_drawn():
    axes = new_axes()
    with pytest.raises(survindex.InputError, match=r"there are 20\. Change by= or where=") as raised:
        survival(by="sex,year").plot(axes)
    assert raised.value.problems[0].code == "chart-groups-unfit"
    assert not axes.has_data()


def test_jpsurv_needs_an_actuarial_table(tmp_path):
    with pytest.raises(survindex.InputError, match='method="hazard"') as raised:
        survival(method="hazard").save(tmp_path / "out.csv", jpsurv=tmp_path / "export")
    assert raised.value.problems[0].options == ("jpsurv", "window", "method")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_keeps_its_problems(results, name):
    problems = results[name].problems
    assert isinstance(problems, tuple)
    assert problems
    assert all(isinstance(problem, survindex.Problem) for problem in problems)


def test_problems_survive_saving(results, tmp_path):
    results["index"].save(tmp_path)
    assert survindex.load_results(tmp_path).problems == results["index"].problems


@pytest.mark.parametrize("name", ALL_RESULTS)
def test_the_docstrings_describe_every_attribute_and_parameter(results, name):
    result = results[name]
    kind = type(result)
    public = {attribute for attribute in dir(result) if not attribute.startswith("_")}
    methods = {attribute for attribute in public if inspect.isfunction(getattr(kind, attribute, None))}
    described = dict(re.findall(r"^(\w+) : (.+)$", inspect.getdoc(kind), re.MULTILINE))
    assert set(described) == public - methods
    for attribute, value in vars(result).items():
        assert attribute not in public or isinstance(value, pd.DataFrame) == (described[attribute] == "DataFrame")
    for method in (getattr(result, method) for method in methods):
        for parameter in inspect.signature(method).parameters:
            assert re.search(rf"^{parameter}( : |$)", inspect.getdoc(method), re.MULTILINE)


@pytest.mark.parametrize("name", ["index", "survival", "popmort"])
def test_a_second_result_is_not_drawn_over_the_first(results, name):
    axes = new_axes()
    results["index"].plot(axes)
    with pytest.raises(survindex.InputError, match="already hold a result"):
        results[name].plot(axes)
    axes.clear()
    results[name].plot(axes).savefig(io.BytesIO())


def test_a_result_does_not_keep_its_watcher():
    lock = threading.Lock()
    result = survindex.estimate_survival(patients(50), progress=lambda event: lock.locked())
    assert pickle.loads(pickle.dumps(result)).estimates.equals(result.estimates)
