"""report.html: one page with its plots inside, which opens offline."""
