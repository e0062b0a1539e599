"""One simulated cohort, in every format and form, gives the same estimates."""

import gzip
import json
import zipfile
from xml.parsers.expat import ExpatError

import pandas as pd
import pyreadstat
import pytest
import xlwt
from support import cli, shared

import survindex
from survindex.base.problems import Messages
from survindex.base.progress import watched_by
from survindex.files.reading import read_table

REGISTRY = survindex.simulate(records=400, seed=5)
CASES = REGISTRY.cases.drop(columns="stage")[REGISTRY.cases["cancer"].isin(["colon", "lung", "breast"])].reset_index(
    drop=True
)
DATES = ["birth_date", "diagnosis_date", "exit_date"]
TYPED = CASES.assign(**{c: pd.to_datetime(CASES[c]) for c in DATES})
PLAIN = CASES.astype({"cancer": object}).assign(**{c: TYPED[c].dt.date for c in DATES})
CODES = CASES["cancer"].map({"colon": "C187", "lung": "C341", "breast": "C509"})


def estimates(source, **options):
    return survindex.estimate_survival(source, popmort=REGISTRY.popmort, by="cancer,sex", **options).estimates


def spelt(pattern):
    return CASES.assign(**{c: TYPED[c].dt.strftime(pattern) for c in DATES})


def xls(path):
    workbook, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = workbook.add_sheet("cases")
    for i, row in enumerate([list(CASES.columns), *PLAIN.assign(birth_date=CASES["birth_date"]).to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *([style] if hasattr(cell, "year") else []))
    workbook.save(path)


def xlsx(path):
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        pd.DataFrame([["Notes"], ["Exported in 2016"]]).to_excel(writer, sheet_name="About", header=False, index=False)
        table = pd.concat(
            [PLAIN.assign(birth_date=CASES["birth_date"]), pd.DataFrame({"id": ["Total"], "status": [9]})]
        )
        table.to_excel(writer, sheet_name="Cases", startrow=2, startcol=1, index=False)
        writer.sheets["Cases"]["A1"] = "Registry export"


def naaccr(path):
    def items(**values):
        return "".join(f'<Item naaccrId="{key}">{str(value).replace("-", "")}</Item>' for key, value in values.items())

    patients = (
        f"<Patient>{items(patientIdNumber=r.id, sex=r.sex, nameLast='Rao', dateOfBirth=r.birth_date)}"
        f"<Tumor>{items(primarySite=code, histologicTypeIcdO3=8140, dateOfDiagnosis=r.diagnosis_date)}</Tumor>"
        f"{items(dateOfLastContact=r.exit_date, vitalStatus=1 - r.status)}</Patient>"
        for r, code in zip(CASES.itertuples(), CODES, strict=True)
    )
    path.write_bytes(gzip.compress(f"<NaaccrData>{''.join(patients)}</NaaccrData>".encode()))


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a/first.csv", CASES[:50].to_csv(index=False))
        archive.writestr("a/second.tsv", spelt("%d/%m/%Y")[50:].rename(columns=str.upper).to_csv(sep="\t", index=False))
        archive.writestr("__MACOSX/._first.csv", b"\0")


def seerstat(path):
    names = ["Patient ID", "Sex", "Site recode ICD-O-3/WHO 2008", *DATES, "Vital status recode (study cutoff used)"]
    coded = CASES.assign(
        cancer=CASES["cancer"].map({"colon": 15, "lung": 39, "breast": 46}), status=1 - CASES["status"]
    )
    coded.to_csv(path.with_suffix(".txt"), sep="\t", header=False, index=False)
    lines = ["[Export Options]", "Variable names included=false", "[Variables]"]
    lines += [f"Var{i}Name={name}" for i, name in enumerate(names, 1)]
    lines += [
        f"[Format={names[2]}]",
        '15="colon"',
        '39="lung"',
        '46="breast"',
        f"[Format={names[-1]}]",
        "0=Dead",
        "1=Alive",
    ]
    path.write_text("\r\n".join(lines), encoding="utf-8")


def canreg(path):
    names = {"id": "RegNo", "birth_date": "BirthD", "diagnosis_date": "InciD", "exit_date": "DLC", "status": "Stat"}
    table = spelt("%Y%m%d").assign(status=CASES["status"] + 1, Top=CODES.str[1:], Mor=8140, Beh=3, Bas=7)
    table.drop(columns="cancer").rename(columns=names).to_csv(path, sep="\t", index=False)


def as_words(path):
    words = {"sex": CASES["sex"].map({1: " M", 2: "female "}), "status": CASES["status"].map({0: "Alive", 1: "DEAD"})}
    spelt("%d.%m.%Y").assign(**words).to_csv(path, sep=";", index=False, encoding="utf-16", lineterminator="\r")


WRITERS = {
    "a.dta": lambda path: TYPED.to_stata(path, convert_dates=dict.fromkeys(DATES, "td"), write_index=False),
    "a.sav": lambda path: pyreadstat.write_sav(
        PLAIN.assign(status=CASES["status"] + 5), path, variable_value_labels={"status": {5: "Alive", 6: "Dead"}}
    ),
    "a.xpt": lambda path: pyreadstat.write_xport(PLAIN, path),
    "a.parquet": TYPED.to_parquet,
    "a.csv.gz": lambda path: spelt("%d%b%Y").to_csv(path, index=False),
    "us.csv": lambda path: spelt("%m/%d/%Y").to_csv(path, index=False),
    "a.xls": xls,
    "a.xlsx": xlsx,
    "a.xml.gz": naaccr,
    "a.zip": zipped,
    "a.dic": seerstat,
    "canreg.txt": canreg,
    "words.csv": as_words,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_estimates(tmp_path, name):
    WRITERS[name](tmp_path / name)
    options = {"dead": 2} if name == "canreg.txt" else {}
    pd.testing.assert_frame_equal(estimates(tmp_path / name, **options), estimates(CASES), check_exact=True)


@pytest.mark.parametrize("name", ["a.dta", "a.sav", "a.xpt", "a.parquet", "a.xls", "a.xlsx", "a.xml.gz", "a.zip"])
def test_a_truncated_file_is_an_error(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * 0.7) | 1])
    with pytest.raises(survindex.InputError, match="damaged"):
        estimates(path)


def test_several_files_name_the_file_of_each_excluded_row(tmp_path):
    TYPED[:50].to_stata(tmp_path / "a.dta", write_index=False)
    CASES[50:].assign(sex=lambda t: t["sex"].mask(t.index == 52, 9)).to_csv(tmp_path / "b.csv", index=False)
    result = survindex.check_cases([tmp_path / "a.dta", tmp_path / "b.csv"])
    assert result.excluded_rows.to_numpy().tolist() == [[4, "unknown sex", "b.csv"]]
    CASES.drop(columns="cancer").to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(survindex.InputError, match=r"b\.csv has no column cancer"):
        survindex.check_cases([tmp_path / "a.dta", tmp_path / "b.csv"])


@pytest.fixture
def sheet_per_year(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as writer:
        CASES[:50].to_excel(writer, sheet_name="2001", index=False)
        CASES[50:].to_excel(writer, sheet_name="2002", index=False)
    return tmp_path / "a.xlsx"


def test_a_sheet_per_year_is_a_question(sheet_per_year):
    with pytest.raises(survindex.InputError, match='sheet="all"') as raised:
        estimates(sheet_per_year)
    (problem,) = raised.value.problems
    assert (problem.code, problem.severity, problem.options) == ("sheets-alike", "question", ("sheet",))
    assert problem.place.file == "a.xlsx"
    pd.testing.assert_frame_equal(estimates(sheet_per_year, sheet="all"), estimates(CASES))
    pd.testing.assert_frame_equal(estimates(sheet_per_year, sheet="2001"), estimates(CASES[:50]))


def test_a_question_about_the_cases_waits_and_any_other_is_asked_at_once(sheet_per_year):
    read_table(sheet_per_year, "cases", messages := Messages())
    assert [problem.code for problem in messages.questions] == ["sheets-alike"]
    with pytest.raises(survindex.InputError, match="same columns") as raised:
        read_table(sheet_per_year, "PopMort", Messages())
    assert raised.value.problems[0].options == ()


def test_accepting_sheets_alike_reads_the_longest_and_records_it(sheet_per_year, tmp_path):
    command = ("check", sheet_per_year, "--out", tmp_path / "out")
    asked = cli(*command)
    assert asked.exit_code == 2
    assert "--sheet all" in asked.stderr
    assert "--accept sheets-alike" in asked.stderr
    assert cli(*command, "--accept", "sheets-alike").exit_code == 0
    assert pd.read_csv(tmp_path / "out/quality.csv")["records"][0] == len(CASES) - 50 > 50
    run = json.loads((tmp_path / "out/run.json").read_text(encoding="utf-8"))
    assert "sheets-alike" in [problem["code"] for problem in run["problems"]]


def test_a_workbook_is_described_once_and_by_the_sheet_that_is_read(tmp_path, caplog):
    xlsx(tmp_path / "a.xlsx")
    with caplog.at_level("INFO", "survindex"):
        read_table(tmp_path / "a.xlsx", "cases", Messages())
    assert [(record.problem.code, record.problem.place.file) for record in caplog.records] == [
        ("sheets-passed-over", "a.xlsx"),
        ("titles-passed-over", "a.xlsx, sheet Cases"),
        ("footer-passed-over", "a.xlsx, sheet Cases"),
    ]


def test_naaccr_xml_in_many_chunks_reports_each(tmp_path, monkeypatch):
    naaccr(path := tmp_path / "a.xml.gz")
    whole = read_table(path, "cases", Messages())
    monkeypatch.setattr("survindex.files.packed._CHUNK_BYTES", len(gzip.decompress(path.read_bytes())) // 3 + 1)
    events = []
    with watched_by(events.append):
        pd.testing.assert_frame_equal(read_table(path, "cases", Messages()).frame, whole.frame)
    assert [(event.step, event.done, event.total) for event in events] == [("read-naaccr", i, 3) for i in range(4)]


@pytest.mark.parametrize("kind", [survindex.Cancelled, OSError, ValueError, RuntimeError, ExpatError])
def test_a_cancelled_reading_is_not_taken_for_damage(tmp_path, monkeypatch, kind):
    def cancel(event):
        if event.step == "read-naaccr" and event.done == 1:
            raise kind

    naaccr(tmp_path / "a.xml.gz")
    monkeypatch.setattr("survindex.files.packed._CHUNK_BYTES", 10_000)
    with pytest.raises(kind) as raised:
        estimates(tmp_path / "a.xml.gz", progress=cancel)
    assert raised.type is kind


def test_a_seer_stat_listing_in_words(caplog):
    listing = {
        "Sex": "Female",
        "Age recode with single ages and 85+": ["65 years", "85+ years", "70 years"],
        "Year of diagnosis": 2010,
        "Survival months": ["0012", "0003", "Unknown"],
        "Vital status recode (study cutoff used)": "Dead",
        "Type of Reporting Source": ["Hospital inpatient", "Laboratory only", "Death certificate only"],
    }
    result = survindex.check_cases(pd.DataFrame(listing))
    assert result.exclusions.to_numpy().tolist() == [["death certificate or autopsy only", 1]]
    assert "open age group" in caplog.text


@pytest.mark.parametrize(
    ("name", "records"),
    [
        *((f"colon{end}", 15564) for end in (".dta", ".sas7bdat", "_net.dta")),
        *((f"melanoma{end}", 7775) for end in (".dta", ".sas7bdat")),
        ("finland_tutorial_layout.txt", 23323),
        ("slovenia_colrec.csv", 5971),
        ("naaccr-xml-sample-v180-incidence-100.xml.gz", 100),
        ("naaccr-xml-sample-v250-incidence-1000.xml.gz", 1000),
    ],
)
def test_check_reads_every_public_file(tmp_path, name, records):
    run = cli(
        "check", shared(f"cases/{name}"), "--out", tmp_path, *(["--dead", "1,2", "--lost", 4] if "sas" in name else [])
    )
    assert run.exit_code == 0
    assert ("formats.sas7bcat cannot be read" in run.stderr) == ("sas" in name)
    excluded = pd.read_csv(tmp_path / "exclusions.csv")["records"].sum()
    included = pd.read_csv(tmp_path / "quality.csv").eval("records * included")[0]
    assert round(included) + excluded == records
    assert len(pd.read_csv(tmp_path / "excluded_rows.csv")) == excluded


@pytest.mark.parametrize("cancer", ["colon", "melanoma"])
def test_sas_files_give_their_stata_twins_survival(cancer):
    options = {"popmort": shared("lifetables/popmort.dta"), "column": "time=surv_mm", "dead": "1,2", "lost": 4}
    stata, sas = (
        survindex.estimate_survival(
            shared(f"cases/{cancer}.{kind}"), measure="observed,pohar-perme", **options
        ).estimates
        for kind in ("dta", "sas7bdat")
    )
    assert sas["estimate"][:3].tolist() == stata["estimate"][:3].tolist()
    assert sas["estimate"][3:].tolist() == pytest.approx(stata["estimate"][3:].tolist(), abs=0.001)
