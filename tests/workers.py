"""A pytest plugin that gives each parallel worker its own cache of compiled models.

PyTensor locks its cache of C code, but not that of Numba, which PyMC 6 uses.
"""

import os
import sys
from pathlib import Path

if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    cache = Path(sys.prefix) / "pytensor" / worker
    flags = [f"base_compiledir={cache}", os.environ.get("PYTENSOR_FLAGS", "")]
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
