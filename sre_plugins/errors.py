"""The package's exception."""


class SREError(ValueError):
    """Raised for input whose stabilizer Rényi entropy cannot be computed as asked.

    The message names the cause and the remedy.

    Example:
        >>> import sre_plugins as sre
        >>> try:
        ...     sre.stabilizer_renyi_entropy([1, 1])
        ... except sre.SREError as error:
        ...     print(error)
        The state's norm is 1.41421356237, not 1. Normalise it, or rescale with validate=False.
    """
