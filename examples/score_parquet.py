"""Scores one column of a partitioned Parquet data set with Dask, on one machine or on many."""

import argparse

import dask
import dask.dataframe as dd
from distributed import Client

import approxnorm as an


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="the data set's directory or URL")
    parser.add_argument("destination", help="where to write it, with one more column")
    parser.add_argument("--column", required=True, help="the column to score")
    parser.add_argument("--scheduler", help="a cluster's address (default: two local workers)")
    arguments = parser.parse_args()

    local = {"n_workers": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(arguments.scheduler) if arguments.scheduler else Client(**local):
        frame = dd.read_parquet(arguments.source)
        column = frame[arguments.column]
        # A pass of their own, so that no partition has to wait in memory for them.
        mean, sd = dask.compute(column.mean(), column.std())
        frame[f"{arguments.column}_cdf"] = an.cdf(column, mean, sd)
        frame.to_parquet(arguments.destination)
    print(f"Scored {arguments.column!r} with mean {mean:.6g} and standard deviation {sd:.6g}.")


if __name__ == "__main__":
    main()
