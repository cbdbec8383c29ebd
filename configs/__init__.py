"""The presets that `--config NAME` selects."""
