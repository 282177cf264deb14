"""Agents on signals: simulation, and the runs behind `cpenv bench`."""
