"""Choosing the rows of a table."""

from subsetsel._compat import forwarding

__getattr__ = forwarding(__name__)
