"""Boards and tracers on a serial port: the link, deploying, simulating, and watching them."""
