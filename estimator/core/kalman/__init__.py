"""The state, its covariance, and the algebra of a Kalman update. Nothing here knows of a sensor."""
