"""Slow, literal versions of the models, for tests and benchmarks."""

import contextlib
import io

import numpy as np
import pandas as pd
import spreg

from skspatial_ts.weights import Neighbors


def gstar_equations(y, edges):
    """GSTAR(2;1,1) written out: each region's target and design."""
    z = y - y.mean()
    wz = z @ Neighbors(edges).to_frame(y).T
    return {
        region: (
            z[region].iloc[2:],
            pd.DataFrame(
                {f"{n}{s}": v[region].shift(s) for s in (1, 2) for n, v in (("y", z), ("W", wz))}
            ).iloc[2:],
        )
        for region in y
    }


def panel_errors(z, w, x, lam, gamma, rho, beta, phi, psi):
    """eps of the dynamic spatial panel before the fixed effects, from period 2 on."""
    s = z[1:] - lam * z[1:] @ w.T - gamma * z[:-1] - rho * z[:-1] @ w.T - beta * x[1:]
    return s[1:] - phi * s[1:] @ w.T - psi * s[:-1]


def panel_loglik(z, w, x, coef):
    errors = panel_errors(z, w, x, *coef)
    errors = errors - errors.mean(axis=0)
    jacobian = sum(np.linalg.slogdet(np.eye(len(w)) - coef[i] * w)[1] for i in (0, 4))
    return -errors.size / 2 * (np.log(2 * np.pi * np.mean(errors**2)) + 1) + len(errors) * jacobian


def spreg_lag(z, w):
    """spreg's coefficients and errors for Wy, y.L1 and Wy.L1; `w` is a libpysal W."""
    regressors = np.column_stack([z[:-1].ravel(), (w.sparse @ z[:-1].T).T.ravel()])
    with contextlib.redirect_stdout(io.StringIO()):
        fit = spreg.Panel_FE_Lag(z[1:].reshape(-1, 1), regressors, w)
    return np.roll(fit.betas.ravel(), 1), np.roll(fit.std_err, 1)
