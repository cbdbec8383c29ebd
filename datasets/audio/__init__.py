"""Audio files, and the recordings that one or several of them make up."""
