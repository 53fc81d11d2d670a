import numpy as np
import pytest
from numpy.testing import assert_allclose

from controllers import forces
from estimator import Estimator
from estimator.poses import rotate
from sim import Move, Scenario, simulate


@pytest.mark.parametrize("command", [(0.8, 0, 0), (-0.8, 0, 0), (0, 0.3, 0), (0, 0, -1), (0.8, -0.3, 1)])
def test_it_stands_follows_a_command_and_stops(command):
    walk = simulate(Scenario("follow", (Move(1), Move(6, *command), Move(3))))
    truth, steady = walk.truth, slice(2620, 3500)
    velocity = rotate(truth["quat_wxyz"] * (1, -1, -1, -1), truth["velocity"])
    assert not walk.fell
    assert_allclose(
        [*velocity[steady, :2].mean(axis=0), truth["angular_velocity"][steady, 2].mean()], command, atol=0.08
    )
    for rest in (slice(300, 500), slice(-100, None)):
        assert np.abs(velocity[rest]).max() < 0.02
        assert truth["foot_force"][rest].min() > 5


def test_stance_forces_stay_in_their_cones():
    rng = np.random.default_rng(0)
    feet = np.array([[0.2, -0.14, -0.3], [0.2, 0.14, -0.3], [-0.2, -0.14, -0.3], [-0.2, 0.14, -0.3]])
    for _ in range(30):
        shared, stance = np.zeros(12), rng.random(4) < 0.7
        forces.share_wrench(shared, feet.ravel(), stance, (0, 0, 1), rng.normal(0, 150, 3), rng.normal(0, 30, 3))
        shared = shared.reshape(4, 3)
        assert not shared[~stance].any()
        assert np.all(np.hypot(shared[:, 0], shared[:, 1]) <= forces.FRICTION * shared[:, 2] + 1e-9)


def test_only_estimate_feedback_depends_on_the_filter():
    scenario = Scenario("short", (Move(0.3), Move(1, 0.4)))

    def ends(feedback):
        return [
            simulate(scenario, estimator=Estimator(model=m), feedback=feedback).truth["position"][-1]
            for m in ("refined", "published")
        ]

    assert np.array_equal(*ends("truth"))
    assert not np.array_equal(*ends("estimate"))
