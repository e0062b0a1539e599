"""Life tables as they are published: from sheets of cells to checked age groups."""
