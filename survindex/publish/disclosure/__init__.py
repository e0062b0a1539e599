"""Disclosure control: the one step between the analyst's tables and anything published.

Read it with docs/disclosure.md beside it, and start at `control`, which calls the rest in turn:

    groups           every group of people that a table is about, and which add up to which
    labels           rule 1: text that few patients hold
    weights          weights that are the patients' own shares, and so are counts
    outcomes, means  rule 3: a small group's own survival
    counts, bounds   rule 2: hidden counts; `exact_bounds` when counts are not rounded
    survivors        rule 2, for those who died and those who did not
    rests            the second part that covers what is left of a total
    rows, columns    from hidden groups to the published tables
    account          what was hidden, why, and the cure: for the analyst

A table takes part through its declaration (survindex.base.tables). One that declares no rule is not published.
"""
