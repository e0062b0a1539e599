"""The search for deaths that the registry never heard of, and what is done about them."""
