"""Writes densities.json: log densities from mpmath, by formulas the library does not use."""

import json
import pathlib

import mpmath as mp

mp.mp.dps = 40


def stable(alpha, x):
    """Zolotarev's integral, split ever more finely about its peak."""
    alpha, x = mp.mpf(alpha), mp.mpf(x)
    if x == 0:
        return mp.gamma(1 + 1 / alpha) / mp.pi
    power = alpha / (alpha - 1)

    def log_g(t):
        ratio = x * mp.cos(t) / mp.sin(alpha * t)
        return power * mp.log(ratio) + mp.log(mp.cos((alpha - 1) * t) / mp.cos(t))

    def integrand(t):
        u = log_g(t) if 0 < t < mp.pi / 2 else mp.inf
        return mp.exp(u - mp.exp(u)) if u < 10 else 0

    low, high = mp.mpf(0), mp.pi / 2
    for _ in range(120):
        peak = (low + high) / 2
        low, high = (peak, high) if (log_g(peak) > 0) == (alpha > 1) else (low, peak)
    near = min(peak, mp.pi / 2 - peak) / 4096
    points = [peak + side * near * 2**k for side in (-1, 1) for k in range(90)]
    points = sorted([0, peak, mp.pi / 2] + [t for t in points if 0 < t < mp.pi / 2])
    return abs(power) / (mp.pi * x) * mp.quad(integrand, points)


def variance_gamma(shape, x):
    shape, x = mp.mpf(shape), mp.mpf(x)
    order = shape - mp.mpf(1) / 2
    low = order - mp.floor(order) - 1
    bessel, above = mp.besselk(low, x), mp.besselk(low + 1, x)
    for k in range(1, int(mp.floor(order)) + 2):  # upward recurrence is stable for K
        bessel, above = above, bessel + 2 * (low + k) / x * above
    return (x / 2) ** order * bessel / (mp.sqrt(mp.pi) * mp.gamma(shape))


def poisson(mean, x):
    terms = range(1, int(3 * mean + x + 200))

    def weight(n):
        return mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n)

    return mp.fsum(weight(n) * mp.npdf(x, 0, mp.sqrt(n)) for n in terms)


def table(density, parameters, points):
    return [[p, x, float(mp.log(density(p, x)))] for p in parameters for x in points]


tables = {
    "stable": table(
        stable,
        [0.2, 0.3, 0.5, 0.8, 0.99, 1.01, 1.025, 1.3, 1.5, 1.51, 1.9, 1.99, 1.999999],
        [0, 1e-9, 1e-4, 0.03, 0.7, 2.5, 6.5, 9, 14, 32, 35, 1e3, 1e8],
    ),
    "variance_gamma": table(
        variance_gamma,
        [1e-3, 0.05, 0.3, 0.5, 0.51, 1, 2.7, 29, 31, 1e3],
        [1e-12, 1e-3, 0.4, 3, 25, 300, 5000],
    ),
    "poisson": table(poisson, [1e-4, 0.6, 7, 90, 2000], [0, 0.5, 4, 30, 1000]),
}
pathlib.Path(__file__).with_name("densities.json").write_text(json.dumps(tables) + "\n")
