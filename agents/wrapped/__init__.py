"""A user's policy inside its own wrappers. Nothing here needs more than Gymnasium; `learned` adds Stable-Baselines3.

Such a policy knows only the observations and actions of its wrappers. To play a signal, those wrappers are built
around a *blind* environment, which shows the signal's stimuli and has no true state. It pays the true rewards if the
agent `sees_reward`, and otherwise nothing. That is a *replay*:

    stimulus, reward → Feed → blind environment → wrappers → observation → policy
               click ← Feed ← blind environment ← wrappers ← action ←────────┘

Each module imports only those above it.

    stand_ins     the environments that go under the wrappers, and the `Feed`
    envs          `WrappedEnvs`: some wrapped environments, stepped together
    replay        `Replay`, which moves one trial at a time through that picture
    stack         `Stack`: one way to put the wrappers on, which builds replays

A replay is true to the user's own loop only if the wrappers use nothing that it lacks. So fixed stimuli and actions (a
*probe*) go through both a replay and real environments: random ones at first, and later those of the policy.

    recordings    the `Probe`, a `Recording` of what wrappers make of it, and how two recordings differ
    chance        loaded random generators, under which a wrapper's rare events become common
    forcing       real episodes that force each reward, and the cause of any mismatch with the replay
    checks        what is refused, and in which words

    agent         `WrappedAgent`, which plays replays. It is the base of `PolicyAgent` and `SB3Agent`
    policy        the public `PolicyAgent`: start reading here
"""
