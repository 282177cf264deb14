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

A user's model plays in its own wrappers, by the replay and the checks of `agents.wrapped`. SB3 adds wrappers of its
own, and a training environment against which to check them.
    normalization *   the frozen statistics of `VecNormalize` and `NormalizeObservation`
    sb3_envs *        a `VecEnv` as `WrappedEnvs`
    wrapper_stack *   `SB3Stack`, one way to put the two kinds of wrappers together
    candidates *      the stacks that run and have the model's spaces
    training_env *    the model's own environment: its options, and a copy to play in
    matching *        `matching_stack`, which runs the checks in order: start reading here
    sb3               the public `SB3Agent` and `to_sb3`, which import the marked modules only when called
"""
