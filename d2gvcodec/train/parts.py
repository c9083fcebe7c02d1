"""Cuts rows into parts for threads, in a way that does not depend on how many threads there are."""

ROWS_IN_A_PART = 2000  # fewer are not worth a thread
MOST_PARTS = 4


def parts_of(rows: int) -> list[slice]:
    count = 1 if rows < ROWS_IN_A_PART else 2 if rows < 4 * ROWS_IN_A_PART else MOST_PARTS
    return [slice(rows * index // count, rows * (index + 1) // count) for index in range(count)]
