"""The hybrid search. `stages.py` gives its order, and `tuning.py` its effort."""
