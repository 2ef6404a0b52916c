"""Write the API reference from the docstrings: python docs/api/make.py [FOLDER]"""

import importlib
import sys
import warnings
from pathlib import Path

import pdoc
import pdoc.render

import pvedge
import pvedge_host
from pvedge._modules import PUBLIC

HOST = "algorithms device errors reading reference sweep".split()
FIRMWARE = "adc capacitor console ina226 modbus sensors server station stepped store tracer wiring"
MODULES = [
    "pvedge",
    *(f"pvedge.{name}" for name in PUBLIC.split()),
    "pvedge_host",
    *(f"pvedge_host.{name}" for name in HOST),
    *(f"pvedge_firmware.{name}" for name in FIRMWARE.split()),
]


def main(folder: Path) -> None:
    # The core has no __all__, which would cost a board memory, and the host loads its names late.
    vars(pvedge)["__all__"] = ["fit", "Estimator", "Fit", "Parameters", "SweepError"]
    model = importlib.import_module("pvedge.model")
    vars(model)["__all__"] = ["current", "voltage", "key_points", "KeyPoints"]
    vars(pvedge_host).update({name: getattr(pvedge_host, name) for name in pvedge_host.__all__})
    warnings.filterwarnings("ignore", ".*type annotation")  # some are for the type checker alone
    pdoc.render.configure(template_directory=Path(__file__).parent, docformat="markdown")
    pdoc.pdoc(*MODULES, r"!.*\._", output_directory=folder)
    print(folder / "index.html")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "build/api"))
