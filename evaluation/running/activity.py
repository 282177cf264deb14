"""What a set of jobs is called, in the store and on the screen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Activity:
    """A set of jobs that share a progress bar."""

    stored_as: str  # a stopped run finds its jobs by this, so it never changes
    shown_as: str  # in a user's words, such as "Fitting the models"

    def job_name(self, number: int) -> str:
        """Under which a job is stored. The jobs are numbered from 0."""
        return f"{self.stored_as}-{number}"
