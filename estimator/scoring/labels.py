"""What each score is called, and what it means. The keys are those of metrics.json."""

_SCORES = {
    "duration_s": ("Duration (s)", "From the first sample to the last."),
    "distance_m": ("Distance (m)", "The length of the true path, sampled every 0.2 s so that sway does not count."),
    "estimated_distance_m": ("Estimated distance (m)", "The length of the estimated path, sampled every 0.2 s."),
    "ate_m": ("ATE (m)", "Absolute trajectory error: the RMS distance between the estimate and the truth."),
    "mpd_m": ("MPD (m)", "Maximum position drift: the largest distance between the estimate and the truth."),
    "drift_percent": (
        "Drift (%)",
        "The error at the end, as a share of the distance. A walk out and back flatters it.",
    ),
    "relative_error_per_m": ("Relative error (m/m)", "The RMS error that each metre adds, aligned anew at its start."),
    "relative_error_10m_percent": (
        "Relative error over 10 m (%)",
        "The RMS error that each 10 m add, aligned anew at their start, as a share of them.",
    ),
    "heading_error_deg": (
        "Largest heading error (°)",
        "The largest angle between the estimate's heading and the truth's, at any sample.",
    ),
    "heading_drift_deg_per_min": ("Heading drift (°/min)", "The RMS error that each minute adds to the heading."),
    "scale_error_percent": (
        "Forward scale error (%)",
        "How much too long forward motion reads. Below 0, it reads short.",
    ),
    "velocity_rmse_mps": ("Velocity RMSE (m/s)", "The RMS length of the velocity's error."),
    "tracking_rmse_mps": (
        "Speed against the command, RMS (m/s)",
        "How far the true velocity is from the commanded one. It rates the controller.",
    ),
    "turn_tracking_rmse_radps": (
        "Turn rate against the command, RMS (rad/s)",
        "How far the true turn rate is from the commanded one. It rates the controller.",
    ),
    "progress": (
        "Share of the commanded way made",
        "From 0 to 1, until the walk ended. It rates the controller.",
    ),
    "calf_rmse_m": ("Calf RMSE (m)", "The RMS error of the calves' estimated lengths, in stance."),
    "compliance_error_percent": (
        "Joint compliance, largest error (%)",
        "How far the learnt bending of the hips, thighs or knees ends from the true one.",
    ),
    "height_error_percent": ("Height gained, error (%)", "The error of the climb, at the top of the slope or stairs."),
    "slip_fraction": (
        "Share of stance slipping",
        "How often a foot on the ground slides faster than 0.1 m/s, from 0 to 1.",
    ),
    "estimated_slip_fraction": (
        "Estimated share of stance slipping",
        "How often the estimator finds that a foot on the ground slides faster than 0.1 m/s, from 0 to 1.",
    ),
    "contact_f1": ("Contacts found (F1)", "1 if the estimator finds each foot on the ground just when it is."),
    "slip_f1": (
        "Slips found (F1)",
        "1 if the estimator finds every slip of a foot on the ground, and no false one. 0 if it finds none.",
    ),
    "estimated_friction": ("Estimated friction", "The coefficient where feet last slid, at the end."),
    "friction_error": (
        "Friction, median error",
        "The estimated coefficient against the true one, at the moments when a foot slips.",
    ),
    "position_within_3_sigma": (
        "Share of time inside 3σ",
        "How often the true position is within the estimator's own 3σ and 1 cm, on all axes, from 0 to 1.",
    ),
    "position_error_over_sigma": (
        "Position error over σ",
        "Both as RMS. Far under 1, the estimator's σ is wider than it need be.",
    ),
    "velocity_nees": (
        "Velocity NEES",
        "The mean of (error ÷ σ)² over time and the three axes. 1 is consistent, and more is too confident.",
    ),
    "position_nees": ("Position NEES", "As the velocity's."),
    "attitude_nees": ("Attitude NEES", "As the velocity's."),
    "truth_covered_fraction": (
        "Share of the truth's time covered",
        "From 0 to 1. A shorter trajectory has less time to drift.",
    ),
    "fell": ("Fell", "Whether the run ended in a fall."),
    "knocks": ("Knocks", "How often anything but a foot met the ground, or one part of the robot another."),
    "legs_rmse_m": ("Error of the legs alone, RMS (m)", "After their own best rigid fit, unlike the ATE."),
    "source_rmse_m": ("Error of the outside poses alone, RMS (m)", "At their own stamps, in the fused pose's fit."),
    "fused_rmse_m": ("Error with the outside poses, RMS (m)", "Of the fused pose, after the best rigid fit."),
    "trusted_fraction": (
        "Share of states trusted",
        "Of the samples, from 0 to 1. Time without samples does not count here.",
    ),
    "step_us": (
        "Time per sample (µs)",
        "The estimator's mean computing time. At 500 Hz, a sample comes every 2,000 µs.",
    ),
    "realtime_factor": ("Times real time", "How much faster than real time the whole simulation ran."),
}
LABELS = {key: label for key, (label, _) in _SCORES.items()}
MEANINGS = {key: meaning for key, (_, meaning) in _SCORES.items()}
COLUMN_MEANINGS = dict(_SCORES.values())
"""By label, for a table's headings."""
