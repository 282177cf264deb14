"""Fit a model to a whole study, whose subjects are drawn from a normal population. The modules, from the top down:

- `fit_population`: the public function. `results` runs each model's fit, and holds its `tables` and `caveats`.
- `study`: what is fitted. It joins a `sample` of subjects, with their `predictors`, to the `scales` of a model.
- `rounds`: the fit. Each round has workers make `draws` of the `pieces` of the likelihood, and then alternates the
  two steps of EM on them: `posteriors` for each subject, and `scoring` for the population.
- `quantities`: the effects and other numbers that are reported, and by which a fit is judged to have converged.
  `intervals` gives theirs.
- `gaussians`: normal distributions, and the weighted points that stand for them.
"""
