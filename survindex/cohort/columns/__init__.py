"""Which column holds which field, by its name or by a standard, and what the other columns suggest."""
