"""Pictures of the estimate against the truth: videos, frames for the environments, and the live viewer."""
