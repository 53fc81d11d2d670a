"""The paper: its state, the models f and h, the β loss, the state filter and the parameter filter."""
