"""True values for the tests, the sweeps and the benchmarks."""
