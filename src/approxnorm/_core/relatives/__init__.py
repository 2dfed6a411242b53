"""The moments and the fit of `truncnorm` and `lognorm`, on float64 arrays."""
