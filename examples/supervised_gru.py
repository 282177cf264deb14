"""A small GRU, trained in plain PyTorch on the exact posterior's mean, and put on the leaderboard. Needs torch."""

import torch

import agents
import cpenv
import evaluation

task = cpenv.snowball("Slow")
UNIT = task.noise_sd


class Gru(torch.nn.Module):
    """Sees each step between stimuli, and says how far the state lies from the newest. Both are in noise sd."""

    def __init__(self) -> None:
        super().__init__()
        self.cell, self.head = torch.nn.GRU(1, 32, batch_first=True), torch.nn.Linear(32, 1)

    def forward(self, steps: torch.Tensor, hidden: torch.Tensor | None = None) -> tuple[torch.Tensor, torch.Tensor]:
        features, hidden = self.cell(steps[..., None], hidden)
        return self.head(features)[..., 0], hidden


class Supervised(agents.BatchAgent):
    @torch.no_grad()
    def step(self, stimuli, memory):
        stimuli = torch.from_numpy(stimuli)
        last, hidden = memory or (stimuli, None)
        offsets, hidden = network((stimuli - last) / UNIT, hidden)
        return stimuli + UNIT * offsets, (stimuli, hidden)


signals, optimal = task.sample_many(n_signals=512, n_trials=100, seed=0), agents.make("OptimalInference", task)
inputs = torch.from_numpy(signals.stimulus)
means = torch.stack([torch.from_numpy(optimal.beliefs(row) @ task.screen.positions) for row in signals.stimulus])
steps, targets = inputs.diff(prepend=inputs[:, :1]) / UNIT, (means.float() - inputs) / UNIT

torch.manual_seed(0)
network = Gru()
optimiser = torch.optim.Adam(network.parameters(), lr=0.02)
schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, total_iters=500)
for batch in torch.randint(len(steps), (500, 32)):
    optimiser.zero_grad()
    (network(steps[batch])[0] - targets[batch]).abs().mean().backward()
    optimiser.step()
    schedule.step()

entrants = [Supervised, "OptimalInference+Max", "LastStimuli(4)", "Follow"]
trials = evaluation.simulate(entrants, task=task, n_signals=10, n_subjects=1, seed=1)
print(evaluation.scores(trials)[["agent", "reward", "share"]])
