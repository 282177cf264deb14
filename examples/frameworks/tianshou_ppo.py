"""Tianshou's PPO, which sees its last click and reward, on the leaderboard. Needs tianshou 2."""

import gymnasium
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic

import agents
import cpenv
import evaluation

N_ENVS = 16
STEPS_PER_UPDATE = 2048


def wrap(env):
    return cpenv.LastFeedback(cpenv.RelativeFrame(cpenv.StimulusWindow(env, 4), origin="click"))


def make_env():
    return wrap(gymnasium.make("Snowball-HD-v0"))


torch.manual_seed(0)
torch.set_num_threads(1)
np.random.seed(0)  # noqa: NPY002  (Tianshou shuffles with it)
env = make_env()
shape = env.observation_space.shape
actor = ContinuousActorProbabilistic(
    preprocess_net=Net(state_shape=shape, hidden_sizes=[64, 64]), action_shape=(1,), unbounded=True
)
torch.nn.init.constant_(actor.sigma_param, -2.0)
trained = ProbabilisticActorPolicy(
    actor=actor,
    dist_fn=lambda mean_and_sd: torch.distributions.Independent(torch.distributions.Normal(*mean_and_sd), 1),
    action_space=env.action_space,
    deterministic_eval=True,
)
critic = ContinuousCritic(preprocess_net=Net(state_shape=shape, hidden_sizes=[64, 64]))
envs = DummyVectorEnv([make_env] * N_ENVS)
envs.seed(1_000_000)
ppo = PPO(policy=trained, critic=critic, optim=AdamOptimizerFactory(lr=2e-3), gamma=0.0, ent_coef=0.0)
ppo.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(ppo, envs, VectorReplayBuffer(STEPS_PER_UPDATE, N_ENVS)),
        max_epochs=1,
        epoch_num_steps=50 * STEPS_PER_UPDATE,
        collection_step_num_env_steps=STEPS_PER_UPDATE,
        update_step_num_repetitions=4,
        batch_size=256,
        verbose=False,
        show_progress=False,
    )
)
trained.eval()


@torch.no_grad()
def policy(observations, memory):
    output = trained(Batch(obs=observations, info={}), state=memory)
    return trained.map_action(output.act.numpy()), output.state


mine = agents.PolicyAgent(policy, cpenv.snowball("HD"), "Tianshou PPO", wrappers=wrap, sees_reward=True)
trials = evaluation.simulate([mine, "WinStay", "FeedbackPPO"], ["HD"], n_signals=10, n_subjects=1)
print(evaluation.scores(trials)[["agent", "reward", "feedback_share"]])
