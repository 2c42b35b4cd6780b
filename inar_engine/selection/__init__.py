"""Which model to fit: by name, by `auto`, or by a comparison of several."""
