"""Tables of arrivals or distances, in each of the ways that people lay them out."""
