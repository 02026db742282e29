"""What can go wrong in a search that is not a bug."""

from __future__ import annotations


class SettingError(ValueError):
    """A search setting is unknown or has a bad value. The message names it."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name
        self.message = message


class SolverError(RuntimeError):
    """The solver that was asked for cannot do the job."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message
