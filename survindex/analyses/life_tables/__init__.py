"""PopMort files: build one from published life tables, check one, or write the form for Excel."""
