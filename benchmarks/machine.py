"""The computer that the benchmarks run on."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

from harness import TARGETS

PEERS = ("numpy", "scipy", "pandas", "polars", "duckdb", "pyspark", "torch", "jax", "numba")

_LINES = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
_CPU = {key.strip(): value.strip() for key, _, value in _LINES}
_VENDOR = _CPU.get("vendor_id", platform.machine())
MAKER = {"GenuineIntel": "Intel", "AuthenticAMD": "AMD"}.get(_VENDOR, _VENDOR)
_MODEL = _CPU.get("model name", "").replace("(R)", "").removeprefix(MAKER + " ")
PROCESSOR = f"{_MODEL} (family {_CPU.get('cpu family', '?')}, model {_CPU.get('model', '?')})"
INSTRUCTIONS = {"avx512": "AVX-512", "avx2": "AVX2"}.get(TARGETS[0], "no AVX2")
CPU = f"{MAKER} {PROCESSOR} with {INSTRUCTIONS}"


def describe() -> str:
    versions = ", ".join(f"{package} {version(package)}" for package in PEERS)
    return f"{CPU} and {os.cpu_count()} cores; Python {platform.python_version()}, {versions}."
