"""Patient and follow-up files, joined to the tumours."""
