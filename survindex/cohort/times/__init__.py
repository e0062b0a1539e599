"""Ages, dates and lengths of follow-up, and the tests of how they were read."""
