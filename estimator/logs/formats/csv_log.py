"""A CSV file's readings, as they are."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from estimator.errors import InputError
from estimator.logs.formats.assembly import Assembly, Raw
from estimator.logs.formats.bags.messages import LOW_STATE, typestore, wire_layout
from estimator.logs.formats.columns import count_known, joint_aliases
from estimator.logs.formats.nested import read_lists
from estimator.logs.formats.runs import EVERYTHING, Pick
from estimator.logs.formats.table import Blocks, sniff
from estimator.robot import GO2, Description


def read_csv(
    path: Path, mapping: Mapping[str, str], progress: bool, robot: Description = GO2, pick: Pick = EVERYTHING
) -> Raw:
    """The log with its time in seconds, and the robot's tick if the file has it."""
    aliases = joint_aliases(robot)
    layout = sniff(path, lambda names: count_known(names, mapping, aliases))
    if layout.has_lists:
        return read_lists(path, layout, mapping, robot, progress, pick)
    if not layout.names:
        fields = list(wire_layout(typestore(LOW_STATE), LOW_STATE) or ())
        if abs(layout.width - len(fields)) > 10:  # Only fields after the tick differ between releases.
            raise InputError(
                f"{path} has no header that names columns such as t, gyro_x, acc_x and q_0, and its {layout.width} "
                f"columns are not the {len(fields)} that ros2 topic echo --csv prints for a LowState. "
                "If they have other names, map them under [columns] in --config"
            )
        layout = replace(layout, names=fields[: layout.width])
    assembly = Assembly(layout.names, mapping, robot, pick)
    blocks = Blocks(path, layout, assembly.sources)
    log, tick = assembly.gather(path, blocks, layout.rows, progress)
    log.warnings[:0] = blocks.warnings()
    return log, tick
