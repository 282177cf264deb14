"""A policy inside its own wrappers."""
