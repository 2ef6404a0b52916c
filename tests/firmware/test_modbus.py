"""The register map, read by pymodbus from the firmware over a pty."""

import os
import time

import pytest
from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusIOException

from pvedge import refresh
from pvedge_host.device import connect
from pvedge_host.device._simulator import Settings, simulate
from support.ports import needs_pty


@needs_pty
def test_registers_are_the_refresh_record():
    with simulate(Settings(), modbus=True) as board, connect(board.port) as device:
        with ModbusSerialClient(board.modbus_port, timeout=3, retries=0) as client:
            assert client.read_holding_registers(0, count=4).registers == [1, 0, 0, 0]
            device.sweep()
            os.write(client.socket.fd, bytes(range(40)))
            time.sleep(0.3)
            registers = client.read_holding_registers(0, count=32).registers
            assert client.read_input_registers(8, count=24).registers == registers[8:]
            assert client.read_holding_registers(30, count=3).exception_code == 2
            assert client.write_register(1, 1).exception_code == 1
            floats = client.convert_from_registers(registers[8:], client.DATATYPE.FLOAT32)
        with ModbusSerialClient(board.modbus_port, timeout=0.2, retries=0) as client:
            with pytest.raises(ModbusIOException):
                client.read_holding_registers(0, count=1, device_id=2)
        published = device.refresh()
    assert registers[:6] == [1, 1, 1, 0, 0, 1]
    assert floats == [published[name] for name in refresh.VALUES]
    assert floats[2] == pytest.approx(251, rel=0.005)
