"""What runs on the board: command server, storage, tracer drivers and Modbus.

Nothing is imported here, so a board loads only the parts that its main.py wires together.
"""
