"""From UTM to latitude and longitude on WGS 84, by Krüger's series to third order."""

from math import asin, atan2, cos, cosh, degrees, sin, sinh

_N = 1 / (2 * 298.257223563 - 1)
_RADIUS_M = 0.9996 * 6_378_137 / (1 + _N) * (1 + _N**2 / 4 + _N**4 / 64)
_BETA = (_N / 2 - 2 * _N**2 / 3 + 37 * _N**3 / 96, _N**2 / 48 + _N**3 / 15, 17 * _N**3 / 480)
_DELTA = (2 * _N - 2 * _N**2 / 3 - 2 * _N**3, 7 * _N**2 / 3 - 8 * _N**3 / 5, 56 * _N**3 / 15)


def from_utm(easting_m: float, northing_m: float, zone: int) -> tuple[float, float]:
    """Latitude and longitude in degrees, for a point in the northern hemisphere."""
    xi, eta = northing_m / _RADIUS_M, (easting_m - 500_000) / _RADIUS_M
    terms = list(zip((2, 4, 6), _BETA, _DELTA, strict=True))
    north = xi - sum(beta * sin(k * xi) * cosh(k * eta) for k, beta, _ in terms)
    east = eta - sum(beta * cos(k * xi) * sinh(k * eta) for k, beta, _ in terms)
    conformal = asin(sin(north) / cosh(east))
    latitude = conformal + sum(delta * sin(k * conformal) for k, _, delta in terms)
    return degrees(latitude), 6 * zone - 183 + degrees(atan2(sinh(east), cos(north)))
