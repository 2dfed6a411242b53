"""Runs the benchmarks, each in a process of its own, on one thread unless it says otherwise."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import machine
from harness import save

PARTS = (
    "arrays",
    "against_mkl",
    "scaling",
    "jobs",
    "joint",
    "boxes",
    "forms",
    "mixed_rows",
    "truncated_boxes",
    "p_values",
    "extremes",
    "truncated",
    "frames",
    "small_frames",
    "fits",
    "engines",
    "tensors",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parts = parser.parse_args().only or PARTS
    print(machine.describe(), flush=True)
    save("machine.json", {"cpu": machine.CPU, "description": machine.describe()})
    limits = ("APPROXNORM_NUM_THREADS", "POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS")
    environment = os.environ | dict.fromkeys(limits, "1")
    # The true values come from tools/.
    root = str(Path(__file__).parent.parent)
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
    for part in parts:
        subprocess.run(
            [sys.executable, Path(__file__).with_name(f"{part}.py")], env=environment, check=True
        )
