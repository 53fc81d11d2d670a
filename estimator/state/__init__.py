"""What the estimator gives back: a `State`, or a `Trajectory` of them. `poses.py` has anyone's poses."""

from estimator.state.states import OUTPUT, State, States, Status, Trajectory

__all__ = ["OUTPUT", "State", "States", "Status", "Trajectory"]
