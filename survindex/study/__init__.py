"""Jobs that join analyses: the index with its report, the demo, and the year's study."""
