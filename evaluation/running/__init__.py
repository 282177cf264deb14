"""Jobs, and the folders that keep their results."""
