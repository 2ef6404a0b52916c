"""Results as text, tables, pictures and pages. Each writer has add(result) and close()."""
