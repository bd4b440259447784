"""Searching where each value is a slow call: in batches, and with no call made twice."""
