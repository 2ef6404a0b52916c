"""Knowing the module: its datasheet, its coefficients, and one model of it for all conditions."""
