"""The public functions on weights."""

import numpy as np
import pandas as pd

from survindex.analyses.index.options import WeightOptions
from survindex.analyses.index.weighting import Selection, weigh_cases
from survindex.base.options import Source, several, takes
from survindex.base.problems import Messages
from survindex.base.values import SEX_NAMES
from survindex.cohort.weight_files import read_weights, standards


@takes(WeightOptions)
def make_weights(options: WeightOptions) -> pd.DataFrame:
    """Each cancer, sex and age group's share of the patients in the latest period.

    The table can be passed to `estimate_index` as `weights`.
    """
    selection = Selection(options.periods, options.age_groups, several(options.exclude_cancer))
    with Messages(options.accepted) as messages:
        weighed = weigh_cases(options.cases, options, None, selection, messages)
        messages.note(f"The weights are derived from the patients of {weighed.derived_from}.")
        return weighed.weights.table()


def list_weights() -> pd.DataFrame:
    """The published weight sets that come with survindex: `name`, `description` and `source`."""
    return pd.DataFrame([{"name": name, **about} for name, about in standards().items()])


def load_weights(weights: Source) -> pd.DataFrame:
    """A published set by its name, or a weights file, checked and with weights that sum to one.

    Parameters
    ----------
    weights
        The name of a published set, a file or a DataFrame.
    """
    given = read_weights(weights, None, Messages())
    rows = given.rows.assign(age_group=np.array(given.age_groups.labels)[given.rows["age"]])
    if given.by_age_alone:
        return rows[["age_group", "weight"]]
    return rows.assign(sex=rows["sex"].map(SEX_NAMES))[["cancer", "sex", "age_group", "weight"]]
