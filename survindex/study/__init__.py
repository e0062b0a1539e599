"""The study file: a year's whole job, written down so that it repeats."""
