"""Stage 6: cells to numbers and ISO times."""
