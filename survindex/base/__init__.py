"""What every part shares: units, intervals, progress, and how an option, a table and a problem are declared."""
