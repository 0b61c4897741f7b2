"""4SAIL kernels: Verhoef, Jia, Xiao and Su 2007, with Kuusk's hot spot.

Names follow the paper: s is the sun's beam, o the observer's, d diffuse light; r reflects and
t transmits, so `tsd` is sunlight that leaves the bottom of the layer as diffuse light.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.core.models.jit import helper, inlined, kernel
from fieldkit.core.models.leaf_angles import CLASS_CENTRES
from fieldkit.core.models.vector_math import exp
from fieldkit.core.types import Floats

TABLE_COLUMNS = 6
_HOT_SPOT_STEPS = 20
_NARROWEST_HOT_SPOT = 200.0  # The limit that the authors' own program sets.


class Layer(NamedTuple):
    """What a canopy does to light whatever the wavelength."""

    lai: float
    ks: float
    ko: float
    flatness: float
    """The mean squared cosine of leaf inclination."""
    sob: float
    sof: float
    tss: float
    too: float
    tsstoo: float
    sunlit_and_seen: float
    """Leaf area, per ground area."""


@lru_cache(maxsize=64)
def scattering_table(sun_zenith_deg: float, view_zenith_deg: float, azimuth_deg: float) -> Floats:
    """Per leaf class: ks, ko, flatness, sob, sof, and (alike for all) the sun-view distance."""
    table = np.empty((CLASS_CENTRES.size, TABLE_COLUMNS))
    fill_scattering(float(sun_zenith_deg), float(view_zenith_deg), float(azimuth_deg), table)
    return table


@kernel
def fill_scattering(sun_deg: float, view_deg: float, azimuth_deg: float, table: Floats) -> None:
    """Fill a `scattering_table`."""
    psi = math.radians(abs((azimuth_deg + 180) % 360 - 180))
    tan_s, tan_o = math.tan(math.radians(sun_deg)), math.tan(math.radians(view_deg))
    distance = math.sqrt(max(tan_s * tan_s + tan_o * tan_o - 2 * tan_s * tan_o * math.cos(psi), 0))
    for i in range(CLASS_CENTRES.size):
        leaf = CLASS_CENTRES[i]
        c, ss, so = math.cos(leaf), math.sin(leaf) * tan_s, math.sin(leaf) * tan_o
        (beta_s, ds, ks), (beta_o, do, ko) = _projection(c, ss), _projection(c, so)
        low, high = abs(beta_s - beta_o), math.pi - abs(beta_s + beta_o - math.pi)
        b1, b2, b3 = min(psi, low), min(max(psi, low), high), max(psi, high)
        t1 = 2 * c * c + ss * so * math.cos(psi)
        t2 = math.sin(b2) * (2 * ds * do + ss * so * math.cos(b1) * math.cos(b3))
        sob, sof = ((math.pi - b2) * t1 + t2) / (2 * math.pi), (t2 - b2 * t1) / (2 * math.pi)
        row = table[i]
        row[0], row[1], row[2] = ks, ko, c * c
        row[3], row[4], row[5] = max(sob, 0), max(sof, 0), distance


@helper
def _projection(c: float, s: float) -> tuple[float, float, float]:
    """The leaf azimuth at which a beam grazes the leaf, the larger term, and the extinction."""
    beta = math.acos(-c / s) if s > c else math.pi
    return beta, max(c, s), 2 / math.pi * ((beta - math.pi / 2) * c + math.sin(beta) * s)


@helper
def canopy_layer(table: Floats, shares: Floats, lai: float, hot_spot: float) -> Layer:
    """Average the table over the leaf classes, and add the gaps and the hot spot for this LAI."""
    ks = ko = flatness = sob = sof = 0.0
    for i in range(shares.size):
        ks += shares[i] * table[i, 0]
        ko += shares[i] * table[i, 1]
        flatness += shares[i] * table[i, 2]
        sob += shares[i] * table[i, 3]
        sof += shares[i] * table[i, 4]
    lai = max(lai, 1e-9)
    decay = table[0, 5] / max(hot_spot, 1e-9) * 2 / (ks + ko)
    decay = min(max(decay, 1e-6), _NARROWEST_HOT_SPOT)
    # The chance that a leaf is both sunlit and seen, integrated over depth in steps of equal gain.
    gain = lai * math.sqrt(ks * ko) / decay
    step = -math.expm1(-decay) / _HOT_SPOT_STEPS
    depth = log_chance = integral = 0.0
    chance = 1.0
    for i in range(1, _HOT_SPOT_STEPS + 1):
        next_depth = -math.log1p(-i * step) / decay if i < _HOT_SPOT_STEPS else 1.0
        next_log = gain * i * step - (ks + ko) * lai * next_depth
        next_chance = math.exp(next_log)
        integral += (next_chance - chance) * (next_depth - depth) / (next_log - log_chance)
        depth, log_chance, chance = next_depth, next_log, next_chance
    tss, too = math.exp(-ks * lai), math.exp(-ko * lai)
    return Layer(lai, ks, ko, flatness, sob, sof, tss, too, chance, lai * integral)


@inlined
def _diffuse(rho: float, tau: float, flatness: float) -> tuple[float, float]:
    """Backscatter and attenuation."""
    half_sum, tilt = (rho + tau) / 2, flatness * (rho - tau) / 2
    return half_sum + tilt, 1 - half_sum + tilt


@inlined
def _j1(k: float, gap: float, m: float, e1: float, lai: float) -> float:
    """(exp(-mL) - exp(-kL)) / (k - m), and its limit where the two meet."""
    apart, close = (e1 - gap) / (k - m), lai * (e1 + gap) / 2
    return apart if abs(k - m) * lai > 1e-4 else close


@helper
def four_streams(
    layer: Layer, rho: Floats, tau: Floats, soil: Floats, sky: Floats, out: Floats
) -> None:
    """Fill `out` with the reflectance factor, where `sky` is the diffuse share of the light."""
    lai, ks, ko, flatness, sob, sof, tss, too, tsstoo, sunlit_and_seen = layer
    scratch = np.empty((3, out.size))
    ms, rinfs, e1s = scratch[0], scratch[1], scratch[2]
    for i in range(out.size):
        backscatter, attenuation = _diffuse(rho[i], tau[i], flatness)
        absorbed = max(attenuation - backscatter, 1e-9)
        ms[i] = math.sqrt((2 * backscatter + absorbed) * absorbed)
        rinfs[i] = backscatter / (backscatter + absorbed + ms[i])
    for i in range(out.size):
        e1s[i] = exp(-ms[i] * lai)
    z = (1 - tss * too) / (ks + ko)
    for i in range(out.size):
        m, rinf, e1, rs = ms[i], rinfs[i], e1s[i], soil[i]
        # Forward and backward scattering of each beam, each joined with the other's echo.
        even = (rho[i] + tau[i]) / 2 * (1 + rinf)
        odd = flatness * (rho[i] - tau[i]) / 2 * (1 - rinf)
        sun_down, sun_up = ks * even - odd, ks * even + odd
        view_down, view_up = ko * even - odd, ko * even + odd
        j1s, j1o = _j1(ks, tss, m, e1, lai), _j1(ko, too, m, e1, lai)
        over_s, over_o = 1 / (ks + m), 1 / (ko + m)
        ps, qs = sun_down * j1s, sun_up * (1 - e1 * tss) * over_s
        pv, qv = view_down * j1o, view_up * (1 - e1 * too) * over_o
        re = rinf * e1
        echoes = 1 / (1 - re * re)
        rdd, tdd = (rinf - re * e1) * echoes, (e1 - re * rinf) * echoes
        tsd, tdo, rdo = (ps - re * qs) * echoes, (pv - re * qv) * echoes, (qv - re * pv) * echoes
        multiple = (
            view_up * sun_down * (z - j1s * too) * over_o
            + view_down * sun_up * (z - j1o * tss) * over_s
            - (rdo * qs + tdo * ps) * rinf
        ) / (1 - rinf * rinf)
        single = (sob * rho[i] + sof * tau[i]) * sunlit_and_seen + tsstoo * rs
        ground = rs / (1 - rs * rdd)
        rsot = single + multiple + ((tss + tsd) * tdo + (tsd + tss * rs * rdd) * too) * ground
        rdot = rdo + tdd * (tdo + too) * ground
        out[i] = rsot + sky[i] * (rdot - rsot)


@kernel
def sail(
    table: Floats,
    shares: Floats,
    lai: float,
    hot_spot: float,
    rho: Floats,
    tau: Floats,
    soil: Floats,
    sky: Floats,
    out: Floats,
) -> None:
    """Fill `out` with one canopy's reflectance factor, for calls from Python."""
    four_streams(canopy_layer(table, shares, lai, hot_spot), rho, tau, soil, sky, out)


@kernel
def infinite(formula: int, rho: Floats, tau: Floats, out: Floats) -> None:
    """Lillesaeter's (1), Yamada and Fujimura's (2) and Hapke's (3) optically thick canopy."""
    for i in range(out.size):
        t2 = tau[i] * tau[i]
        if formula == 1:
            out[i] = rho[i] / (1 - t2)
        elif formula == 2:
            # The formula ends at a transmittance of 0.5; clearer leaves get its last value.
            t2 = min(t2, 0.25)
            out[i] = rho[i] / (1 - 2 * t2 / (1 + math.sqrt(1 - 4 * t2)))
        else:
            root = math.sqrt(max(1 - rho[i] - tau[i], 0.0))
            out[i] = (1 - root) / (1 + root)
