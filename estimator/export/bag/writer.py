"""Write a run as one MCAP file, in the order of time."""

import heapq
import tempfile
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from estimator import __version__
from estimator.custom.checked import CheckedEstimator
from estimator.errors import InputError
from estimator.export.bag import topics
from estimator.export.bag.covariance import Covariances
from estimator.filter import Estimator
from estimator.io.progress import progress_bar
from estimator.live.idl import store
from estimator.robot import GO2, Description
from estimator.sample import Log
from estimator.scoring.scores import compare
from estimator.state import Trajectory
from estimator.state.poses import Poses

FORMAT = 1
PART = 5000
"""Samples that are turned into messages at once."""
LAST_STAMP = 2**31 - 1
"""s."""


def check_stamps(t: np.ndarray) -> None:
    if t.min() < 0 or t.max() > LAST_STAMP:
        raise InputError(
            f"--mcap needs times from 0 to {LAST_STAMP} s, as ROS has them, and the log runs from {t.min():.3f} to "
            f"{t.max():.3f} s; shift its time column, or run without --mcap"
        )


def write_mcap(
    path: Path,
    log: Log,
    trajectory: Trajectory,
    estimator: Estimator | CheckedEstimator,
    truth: Poses | None = None,
    fused: Poses | None = None,
    robot: Description = GO2,
) -> None:
    """`trajectory` is what `estimator` made of `log`."""
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

    check_stamps(trajectory.t)
    with tempfile.TemporaryDirectory(dir=path.parent) as place:
        writer = Writer(Path(place, path.stem), version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.set_custom_data("go2_estimator_format", str(FORMAT))
        writer.set_custom_data("go2_estimator_version", __version__)
        connections: dict[str, Any] = {}
        try:
            with writer:
                for batches in _parts(log, trajectory, estimator, truth, fused, robot):
                    for topic, msgtype, messages in batches:
                        if messages and topic not in connections:
                            connections[topic] = _connect(writer, topic, msgtype)
                    streams = ([(t, topic, data) for t, data in messages] for topic, _, messages in batches)
                    for t, topic, data in heapq.merge(*streams, key=itemgetter(0)):
                        writer.write(connections[topic], t, data)
        except OSError as error:
            error.filename = str(path)
            raise
        next(writer.path.glob("*.mcap")).replace(path)


def _connect(writer: Any, topic: str, msgtype: str) -> Any:
    """A static transform is latched, so that a node that starts during `ros2 bag play` still gets it."""
    from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime

    never, kept = QosTime(0, 0), (QosHistory.KEEP_LAST, 1, QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL)
    latched = [Qos(*kept, never, never, QosLiveliness.AUTOMATIC, never, False)] if topic == "/tf_static" else []
    return writer.add_connection(topic, msgtype, typestore=store(), offered_qos_profiles=latched)


def _parts(
    log: Log,
    trajectory: Trajectory,
    estimator: Estimator | CheckedEstimator,
    truth: Poses | None,
    fused: Poses | None,
    robot: Description,
) -> Iterator[list[topics.Batch]]:
    t, covariances, names = trajectory.t, Covariances(estimator), [joint.name for joint in robot.joints]
    frame = compare(trajectory, truth).alignment if truth else None
    truth = truth.around(t[0], t[-1]).between(0, LAST_STAMP) if truth else None
    yield [topics.static(min(t[0], truth.t[0]) if truth else t[0], frame)]
    with progress_bar("estimate.mcap", len(t), "samples", len(t) > 10 * PART) as bar:
        for first in range(0, len(t), PART):
            part, states = log[first : first + PART], trajectory[first : first + PART]
            batches = [*topics.estimate(states, covariances.motions(part, states)), *topics.trust(states)]
            batches.append(topics.joints(part, names))
            if truth:
                start, end = t[first] if first else -np.inf, t[first + PART] if first + PART < len(t) else np.inf
                batches += topics.truth(truth.rows(slice(*np.searchsorted(truth.t, (start, end)))))
            if fused:
                batches += topics.fused(fused, states)
            yield batches
            bar.update(len(states))
