import pytest

from survindex import InputError
from survindex.files.shipped import shipped_toml
from survindex.publish.template import read_template


def template_of(tmp_path, text, min_patients=None, earlier=None):
    (tmp_path / "office.toml").write_text(text, encoding="utf-8")
    return read_template(tmp_path / "office.toml", None, min_patients, None, earlier or {})


def test_with_no_template_each_setting_is_that_of_the_shipped_file():
    shipped = shipped_toml("reports", "default.toml")
    expected = shipped["look"] | shipped["content"] | shipped["disclosure"] | {"logo": None, "font": None}
    assert vars(read_template(None, None, None, None, {})) == expected | {"wording": shipped["wording"], "title": None}


def test_an_option_wins_over_the_template_and_that_over_the_saved_limits(tmp_path):
    earlier = {"min_patients": 40, "max_se": 0.2, "template": "old.toml"}
    template = template_of(tmp_path, "[disclosure]\nmin_patients = 30", earlier=earlier)
    assert (template.min_patients, template.max_se) == (30, 0.2)
    assert template_of(tmp_path, "[disclosure]\nmin_patients = 0", min_patients=10, earlier=earlier).min_patients == 10


def test_paper_in_any_case_no_sections_a_whole_number_and_an_empty_logo_are_allowed(tmp_path):
    text = '[look]\npaper = "Letter"\nlogo = ""\n[content]\nsections = []\n[disclosure]\nmax_se = 1'
    template = template_of(tmp_path, text)
    assert (template.paper, template.logo, template.sections, template.max_se) == ("letter", None, [], 1)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("[looks]", "setting-unknown", "nearest is look"),
        ("look = 1", "setting-not-a-section", "[look]"),
        ('[look]\ntitle = "Ours"', "setting-unknown", "title"),
        ("[look]\nlogo = 5", "setting-wrong-type", "[look] logo"),
        ("[wording]\ntitle = 5", "setting-wrong-type", "[wording] title"),
        ("[disclosure]\nmin_patients = true", "setting-wrong-type", "a whole number"),
        ("[disclosure]\nmin_patients = 0", "option-out-of-bounds", "[disclosure] min_patients must be"),
        ('[look]\npaper = "A3"', "option-not-a-choice", "[look] paper must be"),
        ('[content]\nsections = ["trend", 1]', "option-not-a-choice", "[content] sections must be"),
        ('[look]\ncolour = "red"', "template-colour-unclear", "#16486b"),
        ('[wording]\ntitle = "{year}"', "template-word-unknown", "periods"),
        ('[look]\nlogo = "absent.png"', "template-file-missing", "absent.png"),
    ],
)
def test_a_faulty_setting_is_named_with_its_file(tmp_path, text, code, words):
    with pytest.raises(InputError) as raised:
        template_of(tmp_path, text)
    (problem,) = raised.value.problems
    assert (problem.code, problem.place.file, problem.options) == (code, "office.toml", ())
    assert problem.message.startswith("office.toml")
    assert words in problem.message
