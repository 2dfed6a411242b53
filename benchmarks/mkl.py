"""Intel MKL's vector functions, the fastest peer, from PyPI's `mkl`.

MKL runs much slower code on a CPU that Intel did not make. So each of its labels names the maker.
"""

import ctypes
import sys
from pathlib import Path

import numpy as np

from machine import MAKER

_LIBRARY = next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"), None)
AVAILABLE = _LIBRARY is not None
# "Enhanced performance" keeps about half of the digits, and "low accuracy" all but a few ULP.
MODES = {"EP": 3, "LA": 1}

NAMES = {
    "ndtr": "CdfNorm",
    "ndtri": "CdfNormInv",
    "erf": "Erf",
    "erfc": "Erfc",
    "erfinv": "ErfInv",
    "erfcinv": "ErfcInv",
}


def label(mode: str) -> str:
    return f"MKL {mode} on {MAKER}"


def function(name: str, dtype: type, mode: str):
    """MKL's twin of a ufunc, in one of `MODES`, on one thread, called as f(x, out=...)."""
    library = ctypes.CDLL(str(_LIBRARY))
    library.MKL_Set_Num_Threads(1)
    routine = getattr(library, f"vm{'d' if dtype == np.float64 else 's'}{NAMES[name]}")
    routine.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64]

    def call(x: np.ndarray, out: np.ndarray) -> np.ndarray:
        routine(len(x), x.ctypes.data, out.ctypes.data, MODES[mode])
        return out

    return call
