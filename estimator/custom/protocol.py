"""What an estimator must offer, to run in the simulator, the commands and the environments. No base class is needed."""

from typing import Protocol

from numpy.typing import ArrayLike

from estimator.sample import Sample


class Estimate(Protocol):
    """The base, in a world frame with z up. Any other field of a `State` that it has is used too."""

    @property
    def position(self) -> ArrayLike: ...
    @property
    def velocity(self) -> ArrayLike: ...
    @property
    def quat_wxyz(self) -> ArrayLike: ...


class StateEstimator(Protocol):
    """What your own estimator must offer. No base class is needed."""

    def reset(self) -> None:
        """Forget every sample. It is called before each run."""

    def step(self, sample: Sample, /) -> Estimate:
        """Take in one sample."""
