"""What every field's reader shares: the file in hand, doubts, labels, and what a message may quote."""
