"""Exclusions and data quality, with no estimation."""
