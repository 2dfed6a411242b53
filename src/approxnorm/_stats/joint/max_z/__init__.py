"""Tests of the largest of correlated statistics: their p-values and their critical values."""
