"""Vital status and cause of death."""
