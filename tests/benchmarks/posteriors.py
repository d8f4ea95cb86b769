"""Log densities of real posteriors, in their unconstrained spaces, for JAX."""

import jax
import jax.numpy as jnp
import numpy as np
from sklearn import datasets

# Rubin (1981): the effect of coaching in eight schools, and its standard error.
EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def with_intercept(features, standardize=True):
    if standardize:
        features = (features - features.mean(axis=0)) / features.std(axis=0)
    return np.column_stack([np.ones(len(features)), features])


def logistic(features, outcomes):
    X, signs = with_intercept(features), 2 * outcomes - 1

    def log_density(beta):
        return jax.nn.log_sigmoid(signs * (X @ beta)).sum() - beta @ beta / (2 * 2.5**2)

    return log_density, X.shape[1]


def linear(X, outcomes):
    """A regression with an unknown noise level, whose logarithm is the last parameter."""

    def log_density(theta):
        beta, log_noise = theta[:-1], theta[-1]
        squares = jnp.sum((outcomes - X @ beta) ** 2) * jnp.exp(-2 * log_noise)
        return -squares / 2 - len(outcomes) * log_noise - beta @ beta / (2 * 100**2)

    return log_density, X.shape[1] + 1


def poisson(X, counts):
    def log_density(beta):
        return counts @ (X @ beta) - jnp.exp(X @ beta).sum() - beta @ beta / (2 * 5**2)

    return log_density, X.shape[1]


def eight_schools(centred):
    def log_density(theta):
        mu, log_tau, rest = theta[0], theta[1], theta[2:]
        tau = jnp.exp(log_tau)
        effects = rest if centred else mu + tau * rest
        standard = (rest - mu) / tau if centred else rest
        prior = -(mu**2) / 50 - jnp.log1p((tau / 5) ** 2) + log_tau - 8 * log_tau * centred
        return prior - standard @ standard / 2 - jnp.sum(((EFFECTS - effects) / ERRORS) ** 2) / 2

    return log_density, 10


def posteriors():
    """Return each log density and its dimension, by name."""
    tumours, benign = datasets.load_breast_cancer(return_X_y=True)
    patients, progression = datasets.load_diabetes(return_X_y=True)
    flowers, wines = datasets.load_iris().data, datasets.load_wine().data
    exercise, physique = datasets.load_linnerud(return_X_y=True)
    return {
        "tumours, logistic": logistic(tumours[:, [0, 1, 2, 4, 6, 8]], benign),
        "diabetes, linear": linear(with_intercept(patients), progression / progression.std()),
        "iris, not centred": linear(with_intercept(flowers[:, :3], False), flowers[:, 3]),
        "wine, standardized": linear(with_intercept(wines[:, [1, 2, 4]]), wines[:, 0]),
        "chin-ups, Poisson": poisson(with_intercept(physique / 100, False), exercise[:, 0]),
        "schools, non-centred": eight_schools(centred=False),
        "schools, a funnel": eight_schools(centred=True),
    }
