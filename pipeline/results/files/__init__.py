"""The files of a result: its JSON and tables, the exports for other tools, and the folder that holds them."""
