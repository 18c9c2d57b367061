"""Yearly transition probabilities (Thomson and van Oijen 2007, chapter 16). Rows are from, columns to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from ..arrays import Array
from ..notes import warn

_ROUNDING = 1e-9


def yearly_root(period: Array, years: int) -> Array:
    """The probability matrix whose power `years` is `period`, or the nearest to that if there is none."""
    with np.errstate(all="ignore"):
        root = np.nan_to_num(linalg.fractional_matrix_power(period, 1 / years))
    valid = _normalised(root.real)
    if np.abs(np.linalg.matrix_power(valid, years) - period).max() < _ROUNDING:
        return valid
    identity = np.eye(len(period))

    def misfit(flat: Array) -> Array:
        return (np.linalg.matrix_power(_normalised(flat.reshape(period.shape)), years) - period).ravel()

    starts = (valid, identity + (period - identity) / years)
    fits = [
        optimize.least_squares(misfit, start.ravel().clip(1e-12), bounds=(0, np.inf), xtol=1e-12, gtol=1e-12)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    warn(
        f"The matrix has no {years}-year root that is a probability matrix. The nearest valid one is used; "
        f"over {years} years it misses a probability by at most {np.abs(best.fun).max():.2g}."
    )
    return _normalised(np.where(best.x < _ROUNDING, 0, best.x).reshape(period.shape))


def _normalised(matrix: Array) -> Array:
    matrix = matrix.clip(0)
    matrix = matrix + np.diag(matrix.sum(axis=1) == 0)
    return matrix / matrix.sum(axis=1, keepdims=True)


def project(opening_ha: Array, yearly: Array, years: int) -> Array:
    """Areas on each 1 January, as (..., year, class). `yearly` may be a stack of matrices."""
    areas = [np.broadcast_to(opening_ha, yearly.shape[:-1])]
    for _ in range(years):
        areas.append(np.einsum("...i,...ij->...j", areas[-1], yearly))
    return np.stack(areas, axis=-2)


@dataclass(frozen=True)
class Calibration:
    """Area statistics as (years since the opening, class), NaN where there are none, and how much to trust what."""

    observed_ha: Array
    error_ha: float
    prior_spread: float = 0.3
    steps: int = 4000
    seed: int = 0


def calibrate(yearly: Array, opening_ha: Array, data: Calibration) -> Array:
    """Draws of a constant yearly matrix from its posterior (16.4). The prior of each rate is lognormal about `yearly`.

    A change that `yearly` rules out stays ruled out. The opening areas are taken as known.
    """
    import emcee

    free = np.nonzero((yearly > 0) & ~np.eye(len(yearly), dtype=bool))
    size, generator = len(free[0]), np.random.default_rng(data.seed)
    if not size:
        return yearly[None]

    def matrices(scores: Array) -> Array:
        stack = np.zeros((len(scores), *yearly.shape))
        stack[:, free[0], free[1]] = yearly[free] * np.exp(data.prior_spread * scores.clip(-30, 30))
        return stack + np.eye(len(yearly)) * (1 - stack.sum(axis=2))[:, :, None]

    def residuals(scores: Array) -> Array:
        stack = matrices(scores)
        gaps = (project(opening_ha, stack.clip(0, 1), len(data.observed_ha) - 1) - data.observed_ha) / data.error_ha
        return np.column_stack([scores, np.nan_to_num(gaps).reshape(len(scores), -1)])

    def log_posterior(scores: Array) -> Array:
        return np.where(matrices(scores).min(axis=(1, 2)) < 0, -np.inf, -0.5 * (residuals(scores) ** 2).sum(axis=1))

    # The walkers start on the normal approximation at the mode, so that little of the chain is burn-in.
    mode = optimize.least_squares(lambda scores: residuals(scores[None])[0], np.zeros(size))
    walkers = max(32, 4 * size)
    start = generator.multivariate_normal(mode.x, np.linalg.inv(mode.jac.T @ mode.jac) / 4, walkers)
    sampler = emcee.EnsembleSampler(walkers, size, log_posterior, vectorize=True, moves=emcee.moves.DEMove())
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(data.seed).get_state()), data.steps)
    memory = np.nanmax(sampler.get_autocorr_time(discard=data.steps // 4, tol=0))
    if not memory * 30 < data.steps:
        warn(
            "The sampler may not have converged: it remembers about "
            f"{memory:.0f} of its {data.steps} steps. Give more --steps."
        )
    return matrices(sampler.get_chain(discard=data.steps // 4, thin=max(1, data.steps // 200), flat=True))
