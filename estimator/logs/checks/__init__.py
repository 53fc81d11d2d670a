"""Whether a log agrees with itself and with the robot. A check mends a fault only where it is sure of the cause."""
