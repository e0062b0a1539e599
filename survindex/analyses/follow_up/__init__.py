"""`survindex follow-up`: how much follow-up is lost, whether at random, and what that does to survival."""
