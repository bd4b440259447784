"""Searching with ratings of many moves at once, in numpy. Nothing here is compiled."""
