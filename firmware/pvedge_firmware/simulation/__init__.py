"""A panel and two tracer circuits, simulated at their pins. This is never put on a board."""
