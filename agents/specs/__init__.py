"""The spec language: from a string to an agent."""
