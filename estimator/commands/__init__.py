"""The subcommands of `python -m estimator`, and what every command line in the project shares."""
