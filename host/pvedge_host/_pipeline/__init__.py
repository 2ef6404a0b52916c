"""From sweeps to outcomes: fit, diagnose, validate and describe."""
