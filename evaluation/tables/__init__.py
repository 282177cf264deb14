"""The trial table, and the tasks that it carries."""
