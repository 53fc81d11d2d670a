"""Join the leg odometry with the poses of an outside source. The odometry itself is left as it is.

Start with `localizer`. A pose goes through `arrivals`, `clock`, `conventions` and `parts`, and meets the legs'
`history`. `gating` decides whether it corrects the `transform`, by the `noise` that was measured, and `fused` is the
result. Beside this, `monitor` now and then runs a `diagnosis` of the mount, the conventions and the clock on the two
`motions`.
"""
