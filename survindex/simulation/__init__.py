"""Simulated registries whose true net survival is known."""
