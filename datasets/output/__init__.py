"""Writing files without losing any of the user's, or an earlier result."""
