import re

import pandas as pd
from pypdf import PdfReader
from support import index_of, patients


def report_text(result, folder):
    result.save(folder)
    return re.sub(r"\s+", " ", " ".join(p.extract_text() for p in PdfReader(folder / "publish/report.pdf").pages))


def test_the_report_holds_the_saved_figures(registry_index, tmp_path):
    text = report_text(registry_index, tmp_path)
    cancers = registry_index.index.query("period == '2000-2004' and sex == 'all' and age_group == 'all'")
    for row in pd.concat([registry_index.headline, cancers]).itertuples():
        assert f"{100 * row.estimate:.1f} ({100 * row.lower:.1f}-{100 * row.upper:.1f})" in text


def test_labels_stay_text_and_the_methods_follow_the_settings(tmp_path):
    labels = ("=1+1", "<b>", "A & B", "$x^$ côlon")
    result = index_of(patients(cancers=labels), title="<i>Ours</i> & theirs", level=0.9, link="po", model="tutorial")
    text = report_text(result, tmp_path)
    assert all(text.count(label) == 2 for label in labels)  # the chart and the table
    assert "<i>Ours</i> & theirs" in text
    assert "90% confidence" in text
    assert "95%" not in text
    assert "The link was proportional odds" in text
    assert "period with time" not in text


def test_groups_under_25_are_suppressed(tmp_path):
    groups = [patients(size, seed=size).assign(cancer=name) for size, name in ((24, "x"), (25, "y"), (26, "z"))]
    result = index_of(pd.concat([patients(), *groups]), periods=10)
    text = report_text(result, tmp_path)
    assert "x suppressed suppressed suppressed" in text
    assert text.count("suppressed") == 4
    assert " 24 " not in text


def test_a_missing_glyph_is_a_warning(tmp_path, caplog):
    index_of(patients(cancers=("colon", "肺"))).save(tmp_path)
    assert "font lacks 肺" in caplog.text


def test_plot_has_a_line_per_time(registry_index):
    axes = registry_index.plot().axes[0]
    first = registry_index.headline.query("time == 1")["estimate"]
    assert axes.lines[0].get_ydata().tolist() == (100 * first).tolist()
