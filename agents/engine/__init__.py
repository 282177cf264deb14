"""What turns a model's parts into clicks and likelihoods.

- `model`: the parts together, and their stages.
- `model_agent`, over the compiled loop in `acting`: clicks. `shared_aims` is quicker for many subjects on one block,
  and `hearing` adds the rewards, for a model that sees them.
- `likelihood`, over the compiled loops in `scoring` and `resampling`: the probability of somebody else's clicks.
"""
