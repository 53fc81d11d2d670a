"""Order the estimators of a comparison, and pick the few that a reader should see first."""

import math
from collections.abc import Mapping
from typing import TypeVar

from estimator.scoring import peer
from estimator.scoring.contenders import CUSTOM, FROM_FILE, PLAIN_EKF, Contender

Key = TypeVar("Key")


def ranked(errors: Mapping[Key, float | None]) -> list[Key]:
    """The least error first. Those that have none keep their order, last."""
    return sorted(errors, key=lambda key: math.inf if (error := errors[key]) is None or math.isnan(error) else error)


def notable(ranking: list[Contender], chosen: Contender = Contender()) -> list[Contender]:  # noqa: B008
    """The chosen filter, the user's own, the best of our others, the better GTSAM, and the plain EKF."""
    if len(ranking) <= 5:
        return ranking
    own = [c for c in ranking if c.model in (CUSTOM, FROM_FILE)]
    named = [c for c in ranking if c.label in (chosen.label, PLAIN_EKF.label)]
    others = [c for c in ranking if c not in own and c not in named]
    best = [c for c in others if c.filter != peer.NAME][:1] + [c for c in others if c.filter == peer.NAME][:1]
    return [c for c in ranking if c in own + named + best]
