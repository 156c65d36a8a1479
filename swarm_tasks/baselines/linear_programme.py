"""The check of a linear programme's result that the baselines share."""

from scipy.optimize import OptimizeResult


def require_success(result: OptimizeResult) -> OptimizeResult:
    """Returns the result of `linprog`, or raises ArithmeticError if it found no optimum."""
    if not result.success:
        raise ArithmeticError(f"the linear programme failed: {result.message}")
    return result
