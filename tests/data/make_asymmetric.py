"""Writes asymmetric.json: log densities of the asymmetric laws, by mpmath, from other formulas
than the library's."""

import json
import pathlib

import mpmath as mp

mp.mp.dps = 60
STEP = mp.mpf("0.7")


def poisson(count, rate):
    return mp.exp(-rate * STEP) * (rate * STEP) ** count / mp.factorial(count)


def gamma(x, shape, scale):
    return x ** (shape - 1) * mp.exp(-x / scale) / mp.gamma(shape) / scale**shape


def exponential_jumps(x, rate, scale):
    mean = rate * STEP
    bessel = mp.besseli(1, 2 * mp.sqrt(mean * x / scale))
    return mp.exp(-mean - x / scale) * mp.sqrt(mean / (scale * x)) * bessel


def gamma_jumps(x, rate, scale, shape):
    return mp.fsum(poisson(n, rate) * gamma(x, n * shape, scale) for n in range(1, 300))


def sized_jumps(x, rate, scale, sigma, upward):
    return mp.fsum(
        poisson(up, rate * upward)
        * poisson(down, rate * (1 - upward))
        * mp.npdf(x, (up - down) * scale, sigma * mp.sqrt(up + down))
        for up in range(60)
        for down in range(60)
        if up + down
    )


def variance_gamma(x, shape, up, down):
    if x < 0:
        return variance_gamma(-x, shape, down, up)
    clock = shape * STEP

    def integrand(u):  # in u = y^clock, which removes the pole of the downward part y
        y = u ** (1 / clock)
        return gamma(x + y, clock, up) * mp.exp(-y / down)

    ends = [(k * down) ** clock for k in (0, 0.001, 0.1, 1, 5, 20, 150)]
    return mp.quad(integrand, ends) / mp.gamma(clock + 1) / down**clock


def stable(x, alpha, scale, upward):
    """By the series that converges everywhere: in x above alpha = 1, and in 1/x below."""
    with mp.workdps(400):
        skew = (2 * upward - 1) * mp.tan(mp.pi * alpha / 2) * mp.sign(x)
        width = scale * (STEP * mp.hypot(1, skew)) ** (1 / alpha)
        z = abs(x) / width
        turn = mp.pi / 2 + mp.atan(skew) / alpha
        power, base, angle = (1 / alpha, z, turn) if alpha > 1 else (alpha, z**-alpha, turn * alpha)
        terms = (
            -mp.gamma(k * power + 1) / mp.factorial(k) * (-base) ** k * mp.sin(k * angle)
            for k in range(1, 2500)
        )
        return mp.fsum(terms) / (mp.pi * z * width)


CASES = [
    (exponential_jumps, [0.3, 1.7], [1e-3, 0.8, 9, 200]),
    (exponential_jumps, [40, 0.2], [0.5, 5, 30]),
    (gamma_jumps, [0.4, 0.6, 3.5], [0.05, 2, 40]),
    (gamma_jumps, [2, 2.5, 0.3], [1e-4, 1, 60]),
    (sized_jumps, [0.5, 2, 0.15, 0.7], [-4.1, -1, 0.02, 2, 3, 30]),
    (sized_jumps, [1.5, 0.8, 0.5, 1], [-3, 0.8, 12]),
    (variance_gamma, [0.4, 2, 0.5], [-20, -0.3, 0.01, 3, 90]),
    (variance_gamma, [6, 0.3, 1.1], [-25, -2, 4]),
    (stable, [1.5, 0.8, 0.9], [-5, -0.5, 1e-3, 2, 6]),
    (stable, [1.7, 1.3, 1], [-12, -1, 4, 12]),
    (stable, [1.2, 1, 0.3], [-2, 0.4, 2.5]),
    (stable, [0.6, 0.5, 0.8], [-300, -0.2, 0.1, 7, 1e5]),
    (stable, [0.5, 2, 1], [0.02, 1, 1e3]),
]

rows = [
    {
        "law": law.__name__,
        "parameters": parameters,
        "x": places,
        "log_density": [float(mp.log(law(mp.mpf(x), *map(mp.mpf, parameters)))) for x in places],
    }
    for law, parameters, places in CASES
]
pathlib.Path(__file__).with_name("asymmetric.json").write_text(json.dumps(rows) + "\n")
