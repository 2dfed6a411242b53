"""What other libraries' compilers load, to learn about our functions."""
