"""Programs for developing approxnorm. Run each from the top folder, with `python -m`."""
