import pandas as pd
from pandas.api import types
from support import abridged

import survindex
from survindex.analyses.life_tables.tables import FAULTS, LIFE_EXPECTANCY, POPMORT

HAS_TYPE = {"string": types.is_string_dtype, "integer": types.is_integer_dtype, "number": types.is_float_dtype}


def test_the_tables_have_their_declared_columns_and_types():
    built = survindex.build_popmort(abridged())
    checked = survindex.check_popmort(built.assign(sex=3 - built["sex"]))
    for schema, table in [(POPMORT, built), (FAULTS, checked.faults), (LIFE_EXPECTANCY, checked.life_expectancy)]:
        assert len(table)
        assert list(table.columns) == schema.names
        assert [column.name for column in schema.columns if not HAS_TYPE[column.type](table[column.name])] == []


def test_strata_stand_where_the_declarations_say():
    built = survindex.build_popmort(pd.concat([abridged().assign(region=name) for name in "NS"]), by="region")
    checked = survindex.check_popmort(built)
    assert list(built.columns) == [*POPMORT.names, "region"]
    assert list(checked.life_expectancy.columns) == ["region", *LIFE_EXPECTANCY.names]
    assert list(checked.faults.columns) == FAULTS.names
