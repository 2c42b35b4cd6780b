"""Stage 4: rows to a table, with its header found and its times down the side."""
