"""Runs the benchmarks, each in a process of its own, on one thread unless it says otherwise."""

import argparse
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from harness import TARGETS, save

PARTS = ("arrays", "scaling", "jobs", "joint", "truncated", "frames", "engines", "tensors")
PEERS = ("numpy", "scipy", "pandas", "polars", "duckdb", "pyspark", "torch", "jax", "numba")


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    name = cpu.get("model name", platform.machine()) + f" (family {cpu.get('cpu family', '?')})"
    versions = ", ".join(f"{package} {version(package)}" for package in PEERS)
    python = f"Python {platform.python_version()}"
    return f"{name}, {os.cpu_count()} cores, {TARGETS[0]}; {python}, {versions}."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parts = parser.parse_args().only or PARTS
    print(machine := describe_machine(), flush=True)
    save("machine.md", machine)
    limits = ("APPROXNORM_NUM_THREADS", "POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS")
    environment = os.environ | dict.fromkeys(limits, "1")
    # The true values come from tools/.
    tools = str(Path(__file__).parent.parent / "tools")
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), tools]))
    for part in parts:
        subprocess.run(
            [sys.executable, Path(__file__).with_name(f"{part}.py")], env=environment, check=True
        )
