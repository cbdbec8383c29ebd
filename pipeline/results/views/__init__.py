"""Pictures of a result: the plan view that the report and the terminal draw, and its display in a notebook."""
