"""Bringing an adjusted geometry to its true size and into the user's coordinate frame. `placing.place` does it all."""
