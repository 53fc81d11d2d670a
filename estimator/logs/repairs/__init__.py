"""Changes that make a log usable. Each leaves a warning."""
