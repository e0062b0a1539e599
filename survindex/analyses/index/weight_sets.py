"""The public functions on weights."""

import numpy as np
import pandas as pd

from survindex.analyses.index.options import WeightOptions
from survindex.analyses.index.tables import WEIGHTS
from survindex.analyses.index.weighting import IndexDesign, read_weighted_cohort
from survindex.base.options import Source, several, takes
from survindex.base.problems import Messages, note
from survindex.base.values import SEX_NAMES
from survindex.cohort.weight_files import read_weights, standards

_DERIVED = note("weights-made", "The weights are derived from the patients of {period}.")


@takes(WeightOptions)
def make_weights(options: WeightOptions) -> pd.DataFrame:
    """Each cancer, sex and age group's share of the patients in the latest period.

    The table can be passed to `estimate_index` as `weights`.
    """
    design = IndexDesign(
        periods=options.periods, age_groups=options.age_groups, excluded_cancers=several(options.exclude_cancer)
    )
    with Messages(options.accepted) as messages:
        weighted = read_weighted_cohort(options.cases, options, None, design, messages)
        messages.add(_DERIVED(period=weighted.derived_from))
        return weighted.weights.table()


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
    return rows.assign(sex=rows["sex"].map(SEX_NAMES))[WEIGHTS.names]
