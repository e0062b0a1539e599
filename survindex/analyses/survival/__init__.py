"""`survindex survival`: any measure, for any groups, under any design."""
