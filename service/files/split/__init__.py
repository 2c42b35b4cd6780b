"""Stage 3: text to rows of cells."""
