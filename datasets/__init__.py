"""Reading and writing files, and simulating recordings.

A new file format goes into `tables.files` if it holds rows of cells, into `positions.files` if it holds positions in
another form, and into `audio` if it holds sound.
"""
