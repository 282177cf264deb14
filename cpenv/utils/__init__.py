"""Checks, files and compiling, shared by all three packages."""
