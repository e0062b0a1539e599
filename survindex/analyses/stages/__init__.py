"""Survival by stage at diagnosis."""
