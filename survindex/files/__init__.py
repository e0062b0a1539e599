"""Tables from disk, and writes that lose nothing when they fail. Knows nothing of cancer."""
