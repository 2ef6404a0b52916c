"""Outcomes as text, tables, pictures and pages. Each writer has add(outcome) and close()."""
