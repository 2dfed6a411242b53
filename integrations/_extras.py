"""Names the extra to install when an optional library is missing."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {error.name}, which comes with the extra approxnorm[{extra}]. "
            f'In a clone of approxnorm, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
