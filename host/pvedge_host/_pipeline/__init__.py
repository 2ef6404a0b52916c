"""From sweeps to results: fit, diagnose, validate and describe."""
