"""The loop ticks as often as a GO2 sends its readings."""

RATE = 500
DT = 1 / RATE
