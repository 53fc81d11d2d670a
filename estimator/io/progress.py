"""One look for every progress bar."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm


def progress_bar(label: str, total: float | None, unit: str, shown: bool = True) -> "tqdm":
    """A bar on stderr. In a file or a pipe it is redrawn seldom."""
    from tqdm import tqdm

    interval = 0.1 if sys.stderr.isatty() else 5.0
    scaled = total is None or total > 5000
    return tqdm(desc=label, total=total, unit=f" {unit}", unit_scale=scaled, disable=not shown, mininterval=interval)
