"""What an objective can tell its user about an answer that is not what they asked for."""

from typing import Protocol, runtime_checkable

import numpy as np


@runtime_checkable
class Advises(Protocol):
    def advice(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        """Say why a subset takes none of `others`, which it could afford, and what would help.

        Without a subset, say why all that were tried are ruled out.
        """
