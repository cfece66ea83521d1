"""The plain endemic-epidemic model, written out with dense arrays and fitted by BFGS."""

import numpy as np
from scipy import optimize, special

PLAIN = {
    "lags": 1,
    "harmonics": 1,
    "epidemic_harmonics": 0,
    "decay": None,
    "pooling": 0,
    "sp": 52,
}


def dense_weights(edges, regions):
    matrix = np.zeros((len(regions), len(regions)))
    matrix[regions.get_indexer(edges["source"]), regions.get_indexer(edges["target"])] = 1
    return matrix / matrix.sum(axis=1, keepdims=True).clip(1)


def plain_likelihood(y, matrix):
    """Minus the log-likelihood and its gradient.

    The parameters are sine, cosine, log lambda, log phi, log psi, and each region's level.
    """
    now, own, near = y[1:], y[:-1], y[:-1] @ matrix.T
    angle = 2 * np.pi * np.arange(1, len(y))[:, None] / 52
    sine, cosine, factorials = np.sin(angle), np.cos(angle), special.gammaln(now + 1)

    def objective(theta):
        endemic = np.exp(theta[5:] + theta[0] * sine + theta[1] * cosine)
        local, imported, r = np.exp(theta[2]) * own, np.exp(theta[3]) * near, np.exp(-theta[4])
        mu = endemic + local + imported
        log_share = np.log(r / (r + mu))
        loglik = special.gammaln(now + r) - special.gammaln(r) - factorials
        loglik += r * log_share + now * np.log(mu / (r + mu))
        by_mu = now / mu - (now + r) / (r + mu)
        by_r = special.digamma(now + r) - special.digamma(r) + log_share + (mu - now) / (r + mu)
        shared = [np.sum(by_mu * x) for x in (endemic * sine, endemic * cosine, local, imported)]
        return -loglik.sum(), -np.r_[shared, -r * by_r.sum(), np.sum(by_mu * endemic, axis=0)]

    return objective


def plain_fit(y, matrix):
    start = np.r_[0, 0, np.log([0.4, 0.2, 1]), np.log(0.4 * y.mean(axis=0) + 0.4 / len(y))]
    return optimize.minimize(plain_likelihood(y, matrix), start, jac=True, method="BFGS")
