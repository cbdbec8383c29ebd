"""The exit statuses of the command line, besides 0."""

# A file, argument or setting cannot be used. argparse gives the same status for bad usage.
BAD_INPUT = 2
# The input was readable, but determines no geometry.
UNDETERMINED = 3
