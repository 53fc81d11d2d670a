"""A run's output files, and report.html: one page that opens offline, with plots that zoom."""
