"""Statistics on plain arrays: joint probabilities, ranks, moments and fits."""
