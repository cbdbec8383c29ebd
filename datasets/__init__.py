"""Reading recordings, tables and truth; the known datasets; the simulator."""
