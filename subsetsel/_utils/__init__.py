"""Checks, atomic files, format versions and workers, for every layer."""
