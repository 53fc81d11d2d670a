"""Estimators and controllers as a user would write them, for the tests to name by SPEC."""

from types import SimpleNamespace

import numpy as np

from controllers import Trot
from estimator import Estimator


class Wrapped:
    """Our filter's motion and nothing else, in an object that is not a `State`."""

    def __init__(self):
        self.inner = Estimator()

    def reset(self):
        self.inner.reset()

    def step(self, sample):
        state = self.inner.step(sample)
        return SimpleNamespace(position=state.position, velocity=state.velocity, quat_wxyz=state.quat_wxyz)


class Drifting:
    """It claims 0.1 m/s to the left, whatever happens."""

    def reset(self):
        pass

    def step(self, sample):
        return SimpleNamespace(position=(0, 0.1 * sample.t, 0), velocity=(0, 0.1, 0), quat_wxyz=(1, 0, 0, 0))


class Raises(Drifting):
    def step(self, sample):
        if sample.t > 0.499:
            raise KeyError("no such leg")
        return super().step(sample)


class GoesNan(Drifting):
    def step(self, sample):
        state = super().step(sample)
        if sample.t > 0.499:
            state.velocity = (0, np.nan, 0)
        return state


class WrappedTrot:
    def __init__(self):
        self.inner = Trot()

    def command(self, velocity):
        self.inner.command(velocity)

    def torques(self, state, q, dq):
        return self.inner.torques(state, q, dq)


class Limp(Trot):
    def torques(self, state, q, dq):
        return np.zeros(12)


class DividesByZero(WrappedTrot):
    def torques(self, state, q, dq):
        return super().torques(state, q, dq) if state.t < 0.499 else 1 / 0


def spec(name):
    return f"{__file__}:{name}"
