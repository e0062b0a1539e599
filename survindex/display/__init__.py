"""Figures as words, terminal tables and charts. It knows nothing of who may see them."""
