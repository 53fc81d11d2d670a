"""Run a policy from the folder that it was saved in, as its own deployer would.

folder → rl_lab or rl_sar → plan ┐
       → networks ───────────────┴→ policy
"""
