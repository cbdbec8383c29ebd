"""Tables in any file format, from their cells to columns with roles and units."""
