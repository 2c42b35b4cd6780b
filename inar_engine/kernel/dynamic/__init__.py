"""The compiled loops of the dynamic model: its filter, the filter's gradient, and its pmfs."""
