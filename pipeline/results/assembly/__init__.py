"""Filling in a `Result` from a fit. `calibration` does so for a whole calibration, with the parts beside it."""
