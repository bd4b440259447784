"""How much a file may make us read, for its size."""

from subsetsel.datasets.errors import FileFormatError

MAX_LINE = 1 << 20
# Empty and repeated cells take next to no room in a file, so they have limits of their own.
FREE_CELLS, CELLS_PER_BYTE = 1_100_000, 100


def too_long(line: int) -> FileFormatError:
    return FileFormatError(
        f"line {line} is over the limit of {MAX_LINE >> 20} MB for a line. Give one row per line."
    )


def too_large(most: int) -> FileFormatError:
    return FileFormatError(
        f"unpacks to over {most >> 20} MB, the limit for its size. "
        "If it is sound, unpack it yourself first, or save it as CSV."
    )


class Allowance:
    """How many more cells a file of some size may make us go through."""

    def __init__(self, size: int) -> None:
        self.left = self.limit = FREE_CELLS + CELLS_PER_BYTE * size

    def spend(self, cells: int) -> None:
        self.left -= cells
        if self.left < 0:
            raise FileFormatError(
                f"spans over {self.limit:,} cells, the limit for its size. Delete stray cells far "
                "below or beside the table, or save it as CSV."
            )
