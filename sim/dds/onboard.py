"""What the robot makes of requests: its sport service, and the switcher that gives the motors to `rt/lowcmd`."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from controllers.sport import SportMode
from controllers.trot import MAX_POSTURE, TOO_FAR, TOP_COMMAND, too_fast
from sim.dds import api
from sim.dds.complaints import Complaints
from sim.dds.services import Request, Response


class Refusal(Exception):
    def __init__(self, code: int, reason: str) -> None:
        self.code, self.reason = code, reason


class Onboard:
    def __init__(self, sport: SportMode, released: bool, complaints: Complaints) -> None:
        self.sport, self._tell = sport, complaints.tell
        self.selected = "" if released else api.MODES[0]
        """The mode's name. While it is empty, `rt/lowcmd` has the motors."""
        self.requests = 0
        """With the messages on `/cmd_vel`."""

    def answer(self, request: Request, t: float) -> Response:
        self.requests += 1
        name = api.NAMES[request.service].get(request.api, "")
        try:
            if request.api == api.VERSION_API:
                return Response(data=api.VERSION)
            if request.service == api.SPORT and 1001 <= request.api <= 1008:
                self._sport(name, _parsed(request.parameter))
                return Response()
            if request.service == api.SWITCHER and 1001 <= request.api <= 1003:
                return Response(data=self._switch(name, _parsed(request.parameter)))
            raise Refusal(api.NOT_IMPLEMENTED, "it is not implemented")
        except Refusal as refusal:
            title = f"{name or 'a request'} ({request.service} {request.api})"
            self._tell(f"{title} {refusal.code}", f"{title} got error {refusal.code} at {t:.2f} s: {refusal.reason}")
            return Response(refusal.code)

    def steer(self, velocity: Sequence[float], t: float) -> None:
        """From `/cmd_vel`. Many programs send zeros there all the time, which ask for nothing that could be refused."""
        self.requests += 1
        try:
            if any(velocity) or (self.selected and self.sport.is_up):
                self._sport("Move", dict(zip("xyz", velocity, strict=True)))
        except Refusal as refusal:
            self._tell(f"/cmd_vel {refusal.code}", f"/cmd_vel was left out at {t:.2f} s: {refusal.reason}")

    def _sport(self, name: str, parameter: dict[str, Any]) -> None:
        sport = self.sport
        if not self.selected:
            raise Refusal(
                api.NOT_READY, "the mode is released, so rt/lowcmd has the motors; SelectMode takes them back"
            )
        if name in ("StandUp", "BalanceStand") and sport.is_tipped and not sport.is_up:
            raise Refusal(api.NOT_READY, "the robot has fallen; RecoveryStand gets it up")
        if name == "Damp":
            sport.damp()
        elif name == "StopMove":
            sport.stop()
        elif name == "StandDown":
            sport.stand_down()
        elif name == "Euler":
            self._lean(_three_numbers(parameter))
        elif name == "Move":
            self._move(_three_numbers(parameter))
        else:
            sport.stand_up()

    def _move(self, velocity: np.ndarray) -> None:
        self._require_up()
        for message in too_fast(velocity, TOP_COMMAND):
            self._tell("too fast", message)
        self.sport.command(velocity.clip(np.negative(TOP_COMMAND), TOP_COMMAND))

    def _lean(self, posture: np.ndarray) -> None:
        self._require_up()
        if (np.abs(posture) > np.add(MAX_POSTURE, 1e-6)).any():
            self._tell("too far", TOO_FAR)
        self.sport.trot.lean(posture.clip(np.negative(MAX_POSTURE), MAX_POSTURE))

    def _require_up(self) -> None:
        if not self.sport.is_up:
            raise Refusal(api.NOT_READY, "the robot is not standing; StandUp or RecoveryStand gets it up")

    def _switch(self, name: str, parameter: dict[str, Any]) -> str:
        if name == "CheckMode":
            return json.dumps({"form": "0", "name": self.selected})
        if name == "ReleaseMode":
            if self.selected and self.sport.is_up:
                self.sport.stand_down()
            self.selected = ""
        elif parameter.get("name") not in api.MODES:
            raise Refusal(api.NO_SUCH_MODE, f"its name must be one of {', '.join(api.MODES)}")
        else:
            if not self.selected:
                self.sport.damp()  # Another program has moved the legs, so it gets up afresh.
                self.sport.stand_up()
            self.selected = parameter["name"]
        return ""


def _parsed(parameter: bytes) -> dict[str, Any]:
    """Unitree's C++ client sends none where its Python client sends an empty object."""
    try:
        parsed = json.loads(parameter.strip() or b"null", parse_int=float)
    except (ValueError, RecursionError):
        parsed = parameter
    if parsed is not None and not isinstance(parsed, dict):
        raise Refusal(
            api.BAD_PARAMETER, f"its parameter is no JSON object: {parameter[:60].decode(errors='replace')!r}"
        )
    return parsed or {}


def _three_numbers(parameter: dict[str, Any]) -> np.ndarray:
    for key in "xyz":
        if not isinstance(value := parameter.get(key), float) or not math.isfinite(value):
            found = f"is {value!r:.30}" if key in parameter else "is missing"
            raise Refusal(api.BAD_PARAMETER, f"it needs three finite numbers, and {key} {found}")
    return np.array([parameter[key] for key in "xyz"])
