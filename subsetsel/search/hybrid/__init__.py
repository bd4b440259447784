"""The hybrid search. `search.py` gives its order, and `tuning.py` its effort."""
