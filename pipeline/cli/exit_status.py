"""What the process returns, besides 0."""

BAD_INPUT, UNDETERMINED = 2, 3
