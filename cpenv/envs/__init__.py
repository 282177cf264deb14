"""The Gymnasium side: environments, ids and wrappers."""
