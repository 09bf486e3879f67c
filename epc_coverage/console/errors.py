"""A failure that the API answers with an HTTP status of its own."""

from __future__ import annotations

from http import HTTPStatus

from epc_coverage.errors import EpcError, InputError


class ApiError(EpcError):
    """Its message is for the user."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def status_of(error: Exception) -> int:
    if isinstance(error, ApiError):
        return error.status
    is_theirs = isinstance(error, InputError)
    return HTTPStatus.BAD_REQUEST if is_theirs else HTTPStatus.INTERNAL_SERVER_ERROR
