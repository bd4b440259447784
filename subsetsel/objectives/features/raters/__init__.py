"""Rating many subsets of columns at once, in numpy."""
