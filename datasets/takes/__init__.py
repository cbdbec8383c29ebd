"""Takes: one recording or impulse response for each position of the source."""
