"""Scenes that strain the fit and the rounding, and the dense answer to compare with."""

import numpy as np

from qstap_cirq import Scenario, Scene
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.scenario.measured import resolve
from tests.support import gaussian


def plan_of(scene, loading, threshold, construction="hybrid", **settings):
    scenario, measured = resolve(Scenario(loading=loading, threshold=threshold), scene, settings)
    return Plan(scenario, construction, measured)


def dense_inverse(scene, loading):
    covariance = (scene.w * scene.weights) @ scene.w.conj().T
    return np.linalg.inv(covariance + loading * np.eye(scene.pixels))


def dense_statistic(scene, loading):
    inverse = dense_inverse(scene, loading)
    return abs(inverse @ scene.sigma) ** 2 / inverse.diagonal().real


def clutter(kind, pixels, training, seed=0):
    """W, and the weights."""
    rng, w = np.random.default_rng(seed), gaussian(seed, pixels, training)
    weights = np.full(training, 1 / training)
    if kind == "spiky":
        w *= np.sqrt(rng.gamma(0.3, 1 / 0.3, (pixels, 1)))
    elif kind == "repeated":
        w = np.resize(w[:3], w.shape)
    elif kind == "constant-modulus":
        w = np.exp(2j * np.pi * np.outer(np.arange(pixels), 1 + np.arange(training)) / pixels)
    elif kind == "rank-one":
        w = np.outer(w[:, 0], w[0])
    elif kind == "wide-range":
        w *= np.logspace(-3, 3, pixels)[:, None]
    elif kind == "nearly-parallel":
        w = 100 * w[:, :1] + w
    elif kind == "dead-column":
        w[:, 0] = 0
    elif kind == "zero-weight":
        weights[0] = 0
    elif kind == "real":
        w = abs(w)
    else:
        assert kind == "gaussian"
    return 10 * w, weights


KINDS = (
    *("gaussian", "spiky", "repeated", "constant-modulus", "rank-one", "wide-range"),
    *("nearly-parallel", "dead-column", "zero-weight", "real"),
)


def with_residuals(kind, residuals, training, seed=0):
    """Sigma is a mix of the training vectors, plus these."""
    w, weights = clutter(kind, len(residuals), training, seed)
    return Scene((w * weights) @ gaussian(seed + 1, training) + residuals, w, weights)


def with_targets(kind, pixels, training, targets, strength=12.0, seed=0):
    """The noise has power 1. For a diagonal loading of 1, a threshold of 30 is well clear of it."""
    residuals = gaussian(seed + 2, pixels) * 0.5**0.5
    residuals[list(targets)] = strength
    return with_residuals(kind, residuals, training, seed)


def across_threshold(kind, pixels, training, seed=0):
    """Residuals of every phase, and of every modulus from 0 to 2."""
    rng = np.random.default_rng(seed)
    residuals = 2 * rng.random(pixels) * np.exp(2j * np.pi * rng.random(pixels))
    return with_residuals(kind, residuals, training, seed)
