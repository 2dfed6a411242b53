"""Fits by maximum likelihood, to data that are cut or censored."""
