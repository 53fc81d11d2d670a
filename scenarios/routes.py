"""Routes that several scenarios share."""

from sim import Move

TOUR = (
    Move(2.0),
    Move(7.0, forward=0.5),
    Move(3.0, forward=0.4, turn=0.55),
    Move(5.0, forward=0.6),
    Move(2.0, forward=0.2, sideways=0.25),
    Move(3.0, forward=0.4, turn=-0.55),
    Move(8.0, forward=0.5),
    Move(2.0),
)
"""Stand, trot 13 m with a left turn, a sidestep and a right turn, and stand."""
