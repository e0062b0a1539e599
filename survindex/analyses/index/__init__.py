"""From a cohort to cell estimates, and from cells and weights to the index."""
