"""What the columns of case files are called, whatever standard they follow or none."""

import re
import unicodedata
from functools import lru_cache

from survindex.base.values import name_key

USUAL_NAMES = {
    "id": "id patientid patid pid patientidnumber regno registrationnumber",
    "sex": "sex gender",
    "cancer": "cancer cancergroup cancertype cancersite site sitegroup siterecodeicdo3who2008",
    "icd10": "icd10 i10 icd icd10code icdcode",
    "topography": "topography top topo primarysite icdo3topography icdotopography",
    "morphology": "morphology mor morph histology histologictypeicdo3 icdo3morphology icdo3histbehav",
    "behaviour": "behaviour behavior beh behaviorcodeicdo3",
    "age": "age agediag agedx ageatdiagnosis ageatdx diagnosisage ageyears agerecodewithsingleagesand85 "
    "agerecodewithsingleagesand90 agerecodewithsingleagesand100",
    "birth_date": "birthdate dateofbirth dob birthd datebirth bdate",
    "diagnosis_date": "diagnosisdate dateofdiagnosis dx dxdate datedx diagdate datediag incid incidencedate "
    "dateofincidence",
    "year": "year yydx yearofdiagnosis diagnosisyear yeardiag yeardx dxyear diagyear incidenceyear",
    "period": "period diagnosisperiod periodofdiagnosis",
    "exit_date": "exitdate exit dateofexit dateexit dlc dateoflastcontact lastcontact lastcontactdate "
    "dateoflastfollowup lastfollowupdate enddate",
    "death_date": "deathdate dateofdeath dod",
    "time": "time survtime survivaltime followup followuptime futime stime survmm survyy survdd survivalmonths "
    "survivaldays survivalyears timemonths timedays timeyears followupmonths followupdays followupyears",
    "status": "status dead event vitalstatus stat died vitalstatusrecode vitalstatusrecodestudycutoffused",
    "cause": "cause causeofdeath deathcause cod underlyingcause",
    "brate": "brate bhazard backgroundrate",
    "basis": "basis bas basisofdiagnosis",
    "dco": "dco deathcertificateonly",
    "reporting_source": "reportingsource typeofreportingsource",
    "confirmation": "confirmation diagnosticconfirmation",
    "sequence": "sequencenumber sequencenumbercentral",
    "death_source": "deathsource sourceofdeath",
    "stage": "stage extent extentofdisease summarystage",
    "record_status": "recordstatus tumourrecordstatus recs",
    "registry": "registryid",
    "tumour_id": "tumourid tumorid tumorrecordnumber tumourrecordnumber",
    "cause_revision": "icdrevisionnumber icdrevision",
    "obsolete": "obsoleteflagtumourtable",
    "time_flag": "survivalmonthsflag",
}
"""Every field. These names win over all others, so that a name added below never changes how a file was read."""

_DATE = "(fecha|fec|f|data|dt|date)(of|de|del|dela|des|du|da|do|d)?"
_AT = "(at|al|de|del|au|du|ao|no|do|d)?"
_DIAGNOSIS = "(diagnostico|diagnostic|diagnosis|diag|dx|incidencia|incidence)"
_UNIT = "(in|en|em)?(years?|months?|days?|anos|meses|dias|annees|ans|mois|jours)"
_LAST_NEWS = (
    "(last(contact|followup|fu|seen|visit|news|knownalive)|ultim[oa](contacto|contato|seguimiento|seguimento|control"
    "|informacion|informacao|noticia)|dernieres?nouvelles?|dernier(contact|suivi)|endoffollowup|findeseguimiento)"
)
_DEATH = "(death|defuncion|muerte|fallecimiento|deces|obito|morte)"
OTHER_NAMES = {
    "sex": "sexo|sexe|genero|sexcode|patientsex|sexatbirth|sexassignedatbirth",
    "age": f"(age|edad|idade)({_AT}{_DIAGNOSIS})?((in|en|em)?(years|yrs|anos|ans))?|dxage|patientage",
    "birth_date": f"{_DATE}(birth|nacimiento|nac|naissance|naiss|nascimento|nasc)|birthdt|birthday",
    "diagnosis_date": f"{_DATE}{_DIAGNOSIS}|{_DIAGNOSIS}(date|dt)|inciddate",
    "year": f"(year|yr|ano|anio|annee)(of|{_AT}){_DIAGNOSIS}",
    "exit_date": f"({_DATE})?{_LAST_NEWS}|{_LAST_NEWS}(date|dt)|{_DATE}(salida|sortie|saida)|vitalstatusdate",
    "death_date": f"{_DATE}{_DEATH}|deathdt",
    "time": "((tiempo|tempo|temps|duree)de?)?(tiempo|tempo|temps|duree)?"
    f"(supervivencia|sobrevida|sobrevivencia|survie|seguimiento|seguimento|suivi)({_UNIT})?"
    f"|(tiempo|tempo|temps|os|fu|surv|survival|overallsurvival|(surv|survival|followup)time){_UNIT}|ostime",
    "status": "(estado|statut|etat|status|situacao|situacion|condicion)vital|vitalstat|vstatus|osstatus"
    "|survivalstatus|statusatlastcontact|lastknownvitalstatus",
    "icd10": "cie10|cim10|cid10",
    "topography": "topografia|topographie",
    "morphology": "morfologia|morphologie",
}
"""Patterns for English, Spanish, French and Portuguese, to match a `plain_key`."""
VAGUE_NAMES = {
    "sex": "genre|(is)?(fe)?male",
    "year": "ano|anio|annee",
    "time": "tiempo|tempo|temps",
    "status": "estado|statut|etat|situacao|outcome|deceased|fallecido|decede|obito",
}
"""These may mean something else, so they are the last resort."""
_BIRTH = "(birth|born|nacimiento|nac|naissance|naiss|nascimento|nasc|nascita)"
_YEAR = "(year|yr|yy|ano|anio|annee|anno)"
SPARE_NAMES = {
    "age": "(age|edad|idade|eta|alter|leeftijd)(at|al|alla|bei|bij)?(diagnos[ei]|inc|incid)"
    "|(diagnose|erkrankungs)alter|(diag|incidence)age",
    "birth_date": "geburtsdatum|gebdat(um)?|geboortedatum|data(di)?nascita|born(on)?|dateborn",
    "birth_year": f"{_YEAR}(of|de|di|do)?{_BIRTH}|{_BIRTH}{_YEAR}|yob|byear|geburtsjahr|gebjahr|geboortejaar",
    "death_date": ".*(death|(?<!stu)died|dead(?!line)|deceas|deces|defunc|fallec|muert|obito|morte|sterbe"
    "|todes|overlijd).*|dod.*|.*dod",
}
"""A column so named is never taken for a field, but the fields in use are checked against it."""

_UNITS = {"months": "(meses|mois)$", "days": "(dias|jours)$"}


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Text in lower case, without accents, and with one space for each run of punctuation."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", "".join(letters).casefold()).strip()


def plain_key(name: object) -> str:
    return name_key(plain(str(name)))


def foreign_time_unit(column: str) -> str | None:
    """The unit that a Spanish, French or Portuguese name ends with, unless that is years."""
    return next((unit for unit, ending in _UNITS.items() if re.search(ending, plain_key(column))), None)
