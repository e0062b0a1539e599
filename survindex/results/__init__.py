"""What every result shares: its record, and its folder on disk."""
