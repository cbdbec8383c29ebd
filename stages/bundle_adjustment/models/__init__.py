"""The candidate models that bundle adjustment chooses among."""
