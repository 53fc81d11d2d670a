"""What the estimator is given: one `Sample`, or a `Log` of them. `channels.py` declares what a sample holds."""

from estimator.sample.channels import Sample
from estimator.sample.log import Log

__all__ = ["Log", "Sample"]
