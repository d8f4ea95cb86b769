"""Say what was expected when a function is given another kind of object, and how to get it."""

import numbers

import scipy.sparse
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.dynamics.network import LinearNetwork, square_weights
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.sampler import Sampler


def wrong_kind(argument: str, wanted: str, given: object, remedy: str) -> InvalidArgumentError:
    """Make the error for an argument that is not the kind of object `wanted`."""
    if isinstance(given, type):
        kind = f"the class {given.__name__}"
    elif isinstance(given, str):
        kind = f"the text {given!r:.80}"
    else:
        kind = f"an object of type {type(given).__name__}"
    return InvalidArgumentError(f"`{argument}` must be {wanted}, not {kind}. {remedy}")


def require_network(network: LinearNetwork | ArrayLike) -> LinearNetwork:
    """Return the network, or for a bare W the one with unit noise."""
    if isinstance(network, LinearNetwork):
        return network
    return LinearNetwork.from_weights(require_weights(network))


def require_weights(network: LinearNetwork | ArrayLike) -> Array:
    """Return a network's W, or check a bare one, which need not be stable."""
    if isinstance(network, LinearNetwork) or _holds_numbers(network):
        return square_weights(network)
    remedy = (
        'Make one with samplerzoo.build("optimal-skew", target), or take one from a comparison, '
        'as in comparison.samplers["optimal-skew"].'
    )
    if isinstance(network, Sampler):
        remedy = f"That sampler has no weight matrix, as a network has. {remedy}"
    raise wrong_kind("network", "one LinearNetwork or its square weight matrix", network, remedy)


def _holds_numbers(given: object) -> bool:
    if isinstance(given, list | tuple):
        return not given or _holds_numbers(given[0])
    is_an_array = hasattr(given, "__array__") and not isinstance(given, type)
    return is_an_array or scipy.sparse.issparse(given) or isinstance(given, numbers.Number)
