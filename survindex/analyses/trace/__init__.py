"""A random sample of the patients not known to be dead, for field workers to trace."""
