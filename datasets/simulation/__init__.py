"""A simulator, which turns a `Scene` into a recording with known geometry."""
