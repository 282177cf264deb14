"""How alike an agent and people are. Each module imports only those above it.

gaps          on the snowball task, whose people are known only by the values that the paper prints
traits        the eight traits, from sums over pairs of trials
signatures    each subject's traits in a trial table: the public `signature`
profiles      an agent's mean traits, and how uncertain they are
norms         people's means and sds, and the two lines of scale
published     the norms that we ship, from people.json
distances     from a profile to norms
settings      whether an agent played what the people played
of_trials     all of that for a trial table: the public `likeness`
"""
