"""The normal distribution inside a box: its draws and its moments."""
