"""`--standard icss`: the standard that each cancer's name brings."""

import pytest

from survindex.cohort.icss_sites import standard_for_cancers

NAMES = {
    "icss1": "Cervical oesophagus; Esophagus, cervical; Cervical lymph nodes; Parathyroid; Thyroid cartilage; "
    "Bone marrow; Bone metastases; Secondary brain; Small intestine; Non-Hodgkin's lymphomas; Nonhodgkin lymphoma; "
    "Lymphoma, non Hodgkin; Linfoma no Hodgkin; Hodgkin and non-Hodgkin lymphoma; Non-Hodgkin and Hodgkin lymphoma; "
    "Non-melanoma skin; Skin excluding melanoma; Skin (other than melanoma); Melanoma of the eye; Uveal melanoma; "
    "Pharynx excl. nasopharynx; Oral cavity and nasopharynx; Uterus (not cervix); Cervix and corpus uteri; "
    "Acute non-lymphocytic leukaemia; Chronic lymphocytic leukaemia; Acute myeloid leukaemia; All sites; all; "
    "ALL CANCERS; All cancers except prostate; Prostatic urethra; Primary CNS lymphoma; Kaposi sarcoma; "
    "Testis and prostate; Membrane; Breast; C50; Uterine sarcoma; Melanoma and non-melanoma skin",
    "icss2": "Connective tissue; Connective and soft tissues; Soft Tissue including Heart; Central nervous system; "
    "Brain, nervous system; Brain & CNS; Cranial Nerves Other Nervous System; Glioblastoma; Bones and Joints; "
    "Bone (excluding marrow); Osteosarcoma; Cervical cancer; Uterine cervix; Col de l'utérus; Melanomas; "
    "Melanoma (excl. eye) of skin; Nasopharyngeal carcinoma; Thyroid gland; Tiroides; C53; Sarcoma; soft_tissue; "
    "Brain, not otherwise specified",
    "icss3": "Testes; Testicular cancer; Testicle; Non-seminoma; Hodgkin's disease; Hodgkin lymphoma (non-nodal); "
    "Hodgkin - Extranodal; Acute lymphatic leukaemia; Leukaemia, acute lymphoblastic; Lymphoid leukaemia, acute; "
    "Acute B-cell lymphoblastic leukemia; ALL; B-ALL; Leukaemia (ALL); C91.0",
    "icss-prostate": "Prostate gland; Prostatic carcinoma; Próstata; C61",
}


@pytest.mark.parametrize("standard", NAMES)
def test_names_take_the_standard_of_their_site(standard):
    names = NAMES[standard].split("; ")
    assert {name: standard_for_cancers([name]) for name in names} == dict.fromkeys(names, standard)


def test_a_group_of_cancers_takes_the_standard_that_they_share_or_else_the_first():
    assert standard_for_cancers(["brain", "thyroid"]) == "icss2"
    assert standard_for_cancers(["brain", "testis"]) == "icss1"
