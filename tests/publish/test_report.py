import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader
from support import LABELS, both_sides, cli, index_of, patients, pdf_text, read_csv, snapshot

import survindex
from survindex.analyses.index.tables import rows_split_by
from survindex.publish.pdf.fonts import Fonts
from survindex.publish.pdf.pictures import out_of_100


def figures(row):
    return f"{100 * row.estimate:.1f} ({100 * row.lower:.1f}-{100 * row.upper:.1f})"


@pytest.fixture
def copy(published, tmp_path):
    return shutil.copytree(published, tmp_path / "results")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    index_of(patients(seed=2), level=0.9, link="po", model="tutorial").save(folder)
    return folder


def test_the_report_holds_what_is_shown_and_nothing_that_is_hidden(published):
    text, (own, public) = pdf_text(published / "publish/report.pdf"), both_sides(published)
    own["status"] = public["status"]
    latest = own[own["period"] == "2000-2004"]
    printed = [rows_split_by(own, *split) for split in ((), ("sex",), ("age_group",), ("cancer",))]
    printed += [rows_split_by(latest, "cancer", "age_group"), rows_split_by(latest[latest["time"] == 5], "area")]
    rows = pd.concat(printed).dropna(subset="estimate")
    hidden = rows["status"] == "suppressed"
    assert hidden.sum() > 20
    assert (~hidden).sum() > 200
    for row in rows[~hidden].itertuples():
        assert figures(row) + {"ok": ""}.get(row.status, f" {row.status[0]}") in text
    assert not [row for row in rows[hidden].itertuples() if figures(row) in text]
    for name in ("stages", "without"):
        own, public = (t[(t["cancer"] == "prostate") & t["estimate"].notna()] for t in both_sides(published, name))
        assert len(public) > 5
        assert all(figures(row) in text for row in own.loc[public.index].itertuples())


def test_the_contents_and_bookmarks_lead_to_each_section(published):
    reader = PdfReader(published / "publish/report.pdf")
    marks = [(m.title, reader.get_destination_page_number(m)) for m in reader.outline if not isinstance(m, list)]
    cover = re.sub(r"\s+", "", reader.pages[0].extract_text())
    assert len(marks) == 10
    for title, page in marks:
        assert title in reader.pages[page].extract_text()
        assert f"{title}{page + 1}".replace(" ", "") in cover
    assert not any(page.images for page in reader.pages)


def test_labels_stay_text(published):
    report, brief = (pdf_text(published / f"publish/{name}.pdf") for name in ("report", "brief"))
    assert all(label in report for label in (*LABELS, "<i>Ours</i> & theirs"))
    assert all(label in brief for label in ("=1+1", "A & B", "<i>Ours</i> & theirs"))
    assert "Łódź & <i>São João</i>" in report


def test_the_brief_has_two_pages_and_the_saved_headline(published):
    path, result = published / "publish/brief.pdf", survindex.load_results(published)
    text, five = pdf_text(path), result.headline.query("time == 5")["estimate"]
    assert len(PdfReader(path).pages) == 2
    assert f"rose from {five.iloc[0]:.1%} in 1980-1984 to {five.iloc[-1]:.1%} in 2000-2004" in text
    assert "not any patient's chance of survival" in text
    assert "Clearly below the whole population at 5 years: District 1" in text


def test_a_change_is_a_rise_or_fall_only_when_its_interval_excludes_zero(small, tmp_path):
    assert (read_csv(small / "changes.csv").eval("lower * upper") < 0).all()
    assert pdf_text(small / "publish/brief.pdf").count("no clear change") == 3
    index_of(pd.concat([patients().assign(year=2000), patients(excess=0.5).assign(year=2009)])).save(tmp_path)
    assert pdf_text(tmp_path / "publish/brief.pdf").count("fell from") == 3


def test_the_methods_follow_the_settings_and_empty_sections_are_left_out(small):
    text = pdf_text(small / "publish/report.pdf")
    assert "90% confidence" in text
    assert "The link was proportional odds" in text
    assert not [
        words for words in ("95%", "period with time", "Areas", "Stage", "What drove", "prostate") if words in text
    ]


def test_a_period_estimate_is_not_said_to_be_of_patients_diagnosed_then(tmp_path):
    index_of(patients(), approach="period", window="2007-2009", times="0.5,1,2,3,4,5").save(tmp_path)
    text = pdf_text(tmp_path / "publish/report.pdf")
    assert "patients followed up in 2007-2009" in text
    assert "diagnosed in" not in text


def test_republishing_needs_only_the_folder_and_repeats_byte_for_byte(copy):
    before = snapshot(copy)
    shutil.rmtree(copy / "publish")
    assert cli("report", copy).exit_code == 0
    assert snapshot(copy) == before


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", lambda b: b.replace(b'"format_version": 1', b'"format_version": 2'), "newer survindex"),
        ("run.json", lambda b: b[:200], "run.json is missing or damaged"),
        ("run.json", lambda b: b.replace(b'"settings"', b'"other"'), "run.json is missing or damaged"),
        ("index.csv", lambda b: b[: len(b) // 2], "index.csv is missing or damaged"),
        ("index.csv", lambda b: b.replace(b",0.5", b",x.5", 1), "index.csv is missing or damaged"),
        ("cells.csv", lambda b: b.replace(b",0.5", b",0.6", 1), "cells.csv is missing or damaged"),
        ("stages.csv", lambda b: b"", "stages.csv is missing or damaged"),
    ],
)
def test_a_newer_or_damaged_folder_is_left_untouched(copy, name, damage, message):
    (copy / name).write_bytes(damage((copy / name).read_bytes()))
    before, run = snapshot(copy), cli("report", copy)
    assert (run.exit_code, message in run.stderr) == (2, True)
    assert snapshot(copy) == before


def test_whole_numbers_read_back_as_the_figures_they_were(published):
    result = survindex.load_results(published)
    assert (result.funnel["overdispersion"].dtype, result.index["patients"].dtype) == (float, "int64")


def test_line_endings_changed_by_a_copy_are_no_damage(copy):
    (copy / "index.csv").write_bytes((copy / "index.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert len(survindex.load_results(copy).headline) == 15


def test_a_template_sets_the_look_and_wording(small, tmp_path):
    folder, template = shutil.copytree(small, tmp_path / "results"), tmp_path / "office.toml"
    assert cli("report", "--copy-template", template).exit_code == 0
    assert cli("report", "--copy-template", template).exit_code == 2
    Figure(figsize=(1, 1)).savefig(tmp_path / "logo.png")
    text = template.read_text(encoding="utf-8").replace('logo = ""', 'logo = "logo.png"').replace('"A4"', '"letter"')
    text = (
        text.replace('organisation = ""', 'organisation = "Registre de Genève"')
        .replace('"groups", ', "")
        .replace("paper =", "paper\u00a0=")
    )
    template.write_text(text.replace("#16486b", "#5a1030").replace("Key findings", "Bilan {period}"), encoding="utf-16")
    assert cli("report", folder, "--template", template).exit_code == 0
    cover, text = PdfReader(folder / "publish/report.pdf").pages[0], pdf_text(folder / "publish/report.pdf")
    assert (cover.mediabox.width, cover.mediabox.height, len(cover.images)) == (612, 792, 1)
    assert "Registre de Genève" in text
    assert "Bilan 2005-2009" in text
    assert "Survival by sex and age" not in text
    assert "#5a1030" in (folder / "publish/dashboard.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[look]\ncolor = "red"', "nearest is colour"),
        ('[look]\ncolour = "red;}</style>"', "colour must be"),
        ('[look]\nlogo = "absent.png"', "no file"),
        ('[look]\nlogo = "office.toml"', "not a picture"),
        ('[look]\nfont = "office.toml"', "not a TrueType font"),
        ('[wording]\ntitle = "{year}"', "words in braces"),
        ('[content]\nsections = ["_headed"]', "sections must be"),
        ('[disclosure]\nmin_patients = "ten"', "a whole number"),
    ],
)
def test_a_faulty_template_is_named(small, tmp_path, text, message):
    (tmp_path / "office.toml").write_text(text, encoding="utf-8")
    before, run = snapshot(small), cli("report", small, "--template", tmp_path / "office.toml")
    assert (run.exit_code, message in run.stderr) == (2, True)
    assert snapshot(small) == before


def test_republishing_without_the_earlier_template_is_a_warning(small, tmp_path, caplog):
    folder = tmp_path / "results"
    template = tmp_path / "office.toml"
    template.write_text('[look]\ncolour = "#5a1030"', encoding="utf-8")
    survindex.load_results(small).save(folder, template=template)
    survindex.publish_report(folder)
    assert "first published with office.toml. Give template= to keep it." in caplog.text
    assert caplog.records[-1].problem.code == "template-left-out"


def test_a_missing_glyph_is_a_warning(tmp_path, caplog):
    index_of(patients(cancers=("colon", "肺"))).save(tmp_path)
    assert "font lacks 肺" in caplog.text


def test_devanagari_is_shaped(small, tmp_path):
    font = next(Path("/usr/share/fonts").rglob("Lohit-Devanagari.ttf"), None) or pytest.skip("no Devanagari font")
    fonts = Fonts(font)
    assert fonts.width("क्ष", 10) < 0.7 * (fonts.width("क", 10) + fonts.width("ष", 10))  # one conjunct glyph
    folder = shutil.copytree(small, tmp_path / "results")
    run = cli("report", folder, "--quiet", "--font", font, "--title", "District (क्षेत्र)")
    assert (run.exit_code, run.stderr) == (0, "")
    assert b"Lohit" in (folder / "publish/brief.pdf").read_bytes()
    assert "District" in pdf_text(folder / "publish/brief.pdf")
    assert "्" not in pdf_text(folder / "publish/brief.pdf")  # both half letters have been joined


def test_the_prognosis_is_the_period_estimate_of_the_survival_command(registry, registry_index):
    options = {"measure": "crude", "method": "hazard", "breaks": "wong", "approach": "period", "window": "2000-2004"}
    for start, end in ((0, 5), (1, 5), (5, 10)):
        theirs = survindex.estimate_survival(
            registry.cases, popmort=registry.popmort, where="cancer=colon", conditional_on=start, **options
        ).estimates
        theirs = theirs[theirs["time"] == end]
        ours = registry_index.prognosis.query("cancer == 'colon' and age_group == 'all' and conditional_on == @start")
        assert ours[["cancer_death", "other_death"]].iloc[0].tolist() == pytest.approx(theirs["estimate"].tolist())


def test_the_index_without_a_cancer_is_that_of_exclude_cancer(registry, registry_index):
    theirs = index_of(
        registry.cases, popmort=registry.popmort, weights=registry.weights, exclude_cancer="prostate", report=False
    ).headline
    ours = registry_index.without.query("cancer == 'prostate'")
    # They differ a little, because an excluded cancer has no say in the departure that the cancers share.
    assert (abs(ours["estimate"].to_numpy() - theirs["estimate"]) < 0.4 * theirs["se"]).all()
    assert ours["se"].to_numpy() == pytest.approx(theirs["se"].to_numpy(), abs=1e-3)


@pytest.mark.parametrize(
    ("shares", "people"), [((0.334, 0.333, 0.333), [33, 34, 33]), ((-0.02, 0.1, 0.92), [0, 8, 92])]
)
def test_a_hundred_people_are_a_hundred(shares, people):
    assert out_of_100(pd.Series(shares, ["cancer_death", "other_death", "alive"])) == people


def test_plot_has_a_line_per_time(registry_index):
    axes = registry_index.plot().axes[0]
    first = registry_index.headline.query("time == 1")["estimate"]
    assert axes.lines[0].get_ydata().tolist() == (100 * first).tolist()
