"""Policies trained with Stable-Baselines3. They run without it; `algorithms`, `training` and `vec_env` need it."""
