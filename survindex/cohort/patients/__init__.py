"""Each patient's sex, and which records are one patient's."""
