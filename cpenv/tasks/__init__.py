"""A task, its parts, and the signals that it draws. Nothing here knows of Gymnasium."""
