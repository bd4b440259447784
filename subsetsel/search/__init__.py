"""Compiled algorithms that turn a problem into a front."""
