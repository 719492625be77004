"""Reads the tables that the program prints."""

import re


def printed_row(text, *first_cells):
    """The other cells of the one row that starts with these."""
    rows = [re.split(r" {2,}", line.strip()) for line in text.splitlines()]
    (row,) = (row for row in rows if tuple(row[: len(first_cells)]) == first_cells)
    return row[len(first_cells) :]


def printed_numbers(text, *first_cells):
    return [float(cell) for cell in printed_row(text, *first_cells)]
