"""Small linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found.

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, BLAS threads that wait for each other slow small fits a hundredfold."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
