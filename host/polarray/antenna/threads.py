"""Keeps BLAS on one thread during a search, or while it fits many cuts."""

from threadpoolctl import threadpool_limits


def one_thread() -> threadpool_limits:
    """Returns a context in which BLAS uses one thread.

    The matrices are too small to gain from more, and another order of sums would change the result.
    """
    return threadpool_limits(1, "blas")
