"""Non-parametric estimators. Two routines tabulate follow-up; measures only choose the weights."""
