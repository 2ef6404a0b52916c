"""Programs that run on MicroPython, each by itself. They print one line of JSON."""
