"""The dynamic model's representation: its parameters, its columns, and the state that is kept."""
