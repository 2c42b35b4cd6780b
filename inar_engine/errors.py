"""The engine's exceptions."""


class InarError(Exception):
    """Base of every error that the engine raises on purpose."""


class InputError(InarError, ValueError):
    """The input cannot be served. `path` leads to the culprit, as in ("model", "fixed", "rho")."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class ComputationError(InarError):
    """Valid input for which no sound number could be computed."""


def require_fraction(value: float, what: str, *path: str | int) -> None:
    """Raise InputError at `path` unless 0 < value < 1."""
    if not 0 < value < 1:
        hint = f": for {value:g}%, write {value / 100:g}" if 1 < value < 100 else ""
        raise InputError(f"{what} must lie strictly between 0 and 1{hint}", *path)
