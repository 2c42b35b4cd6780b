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
