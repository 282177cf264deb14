"""What each command does, from its options to its folder of results.

A module's `run` takes its options and a `Listener`, and returns what there is to tell. Nothing here prints or exits.
"""
