"""An estimate against the truth, and against other filters."""
