"""P-values in units of our own cdf, and a whole job that scores a file of z statistics."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import approxnorm as an
from harness import figure, report, seconds, verdict

ROWS = 2_000_000


def unit_rows():
    z = np.random.default_rng(0).standard_normal(2**20)
    p, score = an.pvalue(z), an.pvalue(z, neglog10=True)
    for label, job, unit, goal in [
        ("`pvalue`", partial(an.pvalue, z), z, 1.4),
        ("−log₁₀ p from z", partial(an.pvalue, z, neglog10=True), z, 2.5),
        ("`z_from_pvalue`", partial(an.z_from_pvalue, p), z, 1.6),
        ("z from −log₁₀ p", partial(an.z_from_pvalue, score, neglog10=True), z, 4),
        ("`pvalue` of one number", partial(an.pvalue, 1.5), 1.5, 3),
    ]:
        ours, cdf = seconds(job, partial(an.cdf, unit), rounds=30)
        yield [label, figure(ours / cdf), verdict(goal, ours / cdf <= goal, "at most {:g}")]


def study_rows(folder: Path):
    """Reads the z statistics of a genome-wide study, adds p and its score, and writes them."""
    rng = np.random.default_rng(0)
    z = rng.standard_normal(ROWS, np.float32)
    pd.DataFrame({"position": np.arange(ROWS), "z": z}).to_parquet(folder / "given")
    read = partial(pd.read_parquet, folder / "given")
    frame = read()

    def by_scipy():
        size = frame["z"].abs().astype(float)
        score = -(stats.norm.logsf(size) + np.log(2)) / np.log(10)
        return frame.assign(p=2 * stats.norm.sf(size), score=score)

    def by_us():
        return frame.assign(p=an.pvalue(frame["z"]), score=an.pvalue(frame["z"], neglog10=True))

    write = partial(by_us().to_parquet, folder / "scored")
    reading, writing, ours, theirs = seconds(read, write, by_us, by_scipy, rounds=3)
    times = [figure(1e3 * each) for each in (reading, writing, ours, theirs)]
    yield [*times, f"{figure((reading + writing + theirs) / (reading + writing + ours))}×"]


if __name__ == "__main__":
    report("p_values", ["ours", "time, in cdfs", "goal"], unit_rows())
    with tempfile.TemporaryDirectory() as folder:
        header = ["reading, ms", "writing, ms", "our scoring, ms", "SciPy's, ms", "speed-up"]
        report("study", header, study_rows(Path(folder)))
