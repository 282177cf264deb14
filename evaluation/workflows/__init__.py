"""What each command does, from its options to its folder of results.

A command's module has a `run`, which takes its options and a `Listener`, and returns what there is to tell. Nothing
here exits, or prints anything but the progress bars that the listener wants. `options`, `people` and `telling` hold
what several commands share, and `fitting` what `fit` shares with `fit_population`.
"""
