"""The public functions: each reads its input, runs one job, and returns tables."""
