"""What runs on the board: command server, storage, tracer drivers and Modbus.

Nothing is imported here, so a board loads only the parts that its main.py wires together.
"""

import gc

# Left alone, MicroPython fills its heap before it collects, and so strews the modules all over it.
# A small heap then has no stretch left for the sweep's buffers.
if hasattr(gc, "threshold") and gc.threshold() < 0 and gc.mem_free() < 120000:  # type: ignore
    gc.threshold(8192)
