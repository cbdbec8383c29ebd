"""In: a `Scene`. Out: a simulated recording, with its truth."""
