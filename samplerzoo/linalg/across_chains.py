"""Products of estimates from different chains, which the noise in each does not inflate."""

import numpy as np

from samplerzoo._typing import Array


def chain_covariances(centred: Array, shift: int) -> Array:
    """Return each chain's estimate of K at a lag of `shift` draws."""
    length = centred.shape[1] - shift
    return np.asarray(centred[:, shift:].transpose(0, 2, 1) @ centred[:, :length] / length)


def cross_products(by_chain: Array) -> Array:
    """Return the mean inner product over pairs of chains, and then the same without each chain."""
    flat = by_chain.reshape(len(by_chain), -1)
    return pair_means(flat @ flat.sum(axis=0) - np.einsum("ij,ij->i", flat, flat))


def pair_means(with_others: Array) -> Array:
    """Take each chain's summed products with the others, along the first axis."""
    n_chains, total = len(with_others), with_others.sum(axis=0, keepdims=True)
    left_out = (total - 2 * with_others) / ((n_chains - 1) * (n_chains - 2))
    return np.concatenate([total / (n_chains * (n_chains - 1)), left_out])
