"""Stage 1: from a request's body to the file, and out of an archive, a workbook or Parquet."""
