"""Fit models to trials, and compare them. The modules, from the top down:

- `fit_and_recover`, `fixed_model`, `ranking`, `trialwise`, `differences`: the public functions.
- `fits` and `recovery`: the jobs, and the tables of their `results`. All of them follow one `settings`.
- `unpacking`, `responses`, `lattice`: from a trial table to the responses that are scored. `switching` checks `by`.
- `by_likelihood` and `by_curves`: one fit, by either method.
- `objective` and `settling`: the likelihood. Its `maximum`, `held_out` blocks, and `parameter_intervals` over `ridges`.
- `search`, `smooth_search`, `starts`: ways to minimise a cost, on a `surface` over a `space` of parameters.
- `layout`, `column_names`, `pooled_shares`: what a table of fits holds. `summing` joins the levels of `by`.
- `comparison`, `exceedance`, `caveats`, `predictions`: what is made of that table.
"""
