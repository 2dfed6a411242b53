"""The probability that correlated normals lie in a box, for many boxes at once."""
