"""The strata of the model and of the index: each cancer in each sex."""

from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Ints
from survindex.base.problems import Phrase
from survindex.base.values import SEX_NAMES
from survindex.cohort.cohort import Cohort


class Stratum(NamedTuple):
    cancer: str
    sex: int

    def in_words(self, cohort: Cohort) -> Phrase:
        return Phrase("{cancer} ({sex})", cancer=cohort.cancer_in_words(self.cancer), sex=SEX_NAMES[self.sex])


def strata_present(cohort: Cohort) -> tuple[Stratum, ...]:
    sexes = len(SEX_NAMES)
    present = np.flatnonzero(np.bincount(cohort.cancer.codes * sexes + cohort.sex - 1))
    return tuple(Stratum(cohort.cancer.labels[code // sexes], int(code % sexes) + 1) for code in present)


def stratum_positions(cohort: Cohort, strata: tuple[Stratum, ...]) -> Ints:
    """Each patient's position in `strata`; -1 if theirs is not there."""
    position = {stratum: i for i, stratum in enumerate(strata)}
    by_cancer_and_sex = np.array(
        [[position.get(Stratum(cancer, sex), -1) for sex in SEX_NAMES] for cancer in cohort.cancer.labels]
    )
    return np.asarray(by_cancer_and_sex[cohort.cancer.codes, cohort.sex - 1])
