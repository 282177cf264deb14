"""Policies trained with Stable-Baselines3 (SB3): those that we train and save, and a user's own models.

Each module imports only those above it. The ones marked * need the extra `rl`, so `import agents` must not reach them.

SB3's environments, which are called `venv` throughout
    vec_env *         our vector environment as SB3's `VecEnv`
    vec_stacks *      the layers inside a `VecEnv`, and how to copy one

Our own policies, which are trained with SB3 and run in NumPy
    recipes           the tuned settings of each algorithm
    storage           the files of a saved agent
    pretrained        the names and folders of the shipped ones
    networks          the forward passes
    agent             `LearnedAgent`, which plays a saved policy
    algorithms *      SB3's class and options for each recipe
    checkpoints *     a model's weights and optimisers as arrays, and back
    training *        `train`

A user's model knows only the observations and actions of its wrappers. To play a signal, those wrappers are rebuilt
around a *blind* environment, which shows the signal's stimuli, has no true state and pays nothing. That is a *replay*:

    stimulus → Feed → blind environment → wrappers → observation → policy
       click ← Feed ← blind environment ← wrappers ← action ←────────┘

    normalization *   the frozen statistics of `VecNormalize` and `NormalizeObservation`
    stand_ins         the environments that go under the wrappers, and the `Feed`
    replay *          `Replay`, which moves one trial at a time through that picture
    wrapper_stack *   `WrapperStack`, one way to put the wrappers together, which builds replays

A replay is true to the training only if the wrappers are put together rightly, and use no reward, state or chance.
So before a model is accepted, fixed stimuli and actions (a *probe*) go through both a replay and real environments:

    recordings *      the `Probe`, a `Recording` of what wrappers make of it, and how two recordings differ
    candidates *      the stacks that run and have the model's spaces
    chance *          loaded random generators, under which a wrapper's rare events become common
    forcing *         real episodes that force each reward, and the cause of any mismatch with the replay
    training_env *    the model's own environment: its options, and a copy to play in
    matching *        `matching_stack`, which runs these checks in order: start reading here
    sb3               the public `SB3Agent` and `to_sb3`, which import the marked modules only when called
"""
