"""How large a graph may be in each storage."""

from fdgen.errors import InputError, brief

MAX_VERTICES = 16_384
MAX_SPARSE_VERTICES = 10_000_000
MAX_SPARSE_EDGES = 50_000_000


def check_size(n: int, advice: str = "") -> None:
    """Refuse more vertices than a dense matrix may have. The advice goes after the limit in the message."""
    if n > MAX_VERTICES:
        raise InputError(f"n must be at most {MAX_VERTICES:,}{advice}, got {brief(n)}")


def check_sparse_size(n: int, edges: int = 0) -> None:
    if n > MAX_SPARSE_VERTICES:
        raise InputError(f"n must be at most {MAX_SPARSE_VERTICES:,}, got {brief(n)}")
    if edges > MAX_SPARSE_EDGES:
        raise InputError(f"a sparse graph may have at most {MAX_SPARSE_EDGES:,} edges, got {edges:,}")


def check_pauli_size(n: int) -> None:
    check_size(n, " in a graph with Pauli vertices, whose finders are dense")
