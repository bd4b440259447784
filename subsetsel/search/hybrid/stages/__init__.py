"""A file per stage of the hybrid. `search/hybrid/search.py` gives their order."""
