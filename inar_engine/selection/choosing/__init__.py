"""The parts of `auto`: its clues, its caution, its ranking and its reasons."""
