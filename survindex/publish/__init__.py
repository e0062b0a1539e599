"""What leaves the office: all of it made from saved results, through one disclosure step."""
