"""A folder for each question, with its options, its tables and its function. None imports another."""
