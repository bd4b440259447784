"""Coverage, with its oracles and its bound."""

from subsetsel._compat import forwarding

__getattr__ = forwarding(__name__)
