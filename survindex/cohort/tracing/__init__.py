"""Tracing the patients who are not known to be dead."""
