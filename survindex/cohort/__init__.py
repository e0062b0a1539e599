"""From a table of cases to the one validated Cohort that every estimator takes."""
