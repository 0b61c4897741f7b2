"""Where the sun stands, after the Astronomical Almanac's short formulas (Michalsky 1988)."""

from dataclasses import dataclass
from datetime import UTC, datetime
from math import acos, asin, atan2, cos, degrees, radians, sin

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


@dataclass(frozen=True)
class SunPosition:
    """The direction of the sun, in degrees."""

    zenith_deg: float
    """Geometric, without refraction. Above 90 at night."""
    azimuth_deg: float
    """Clockwise from north."""


def sun_position(time: datetime, latitude: float, longitude: float) -> SunPosition:
    """The sun at an aware `time`, from a place in degrees north and east."""
    days = (time - _J2000).total_seconds() / 86_400
    anomaly = radians(357.528 + 0.9856003 * days)
    ecliptic = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    obliquity = radians(23.439 - 4e-7 * days)
    declination = asin(sin(obliquity) * sin(ecliptic))
    right_ascension = atan2(cos(obliquity) * sin(ecliptic), cos(ecliptic))
    hour_angle = radians(280.46061837 + 360.98564736629 * days + longitude) - right_ascension

    place = radians(latitude)
    up = sin(place) * sin(declination) + cos(place) * cos(declination) * cos(hour_angle)
    north = cos(place) * sin(declination) - sin(place) * cos(declination) * cos(hour_angle)
    east = -cos(declination) * sin(hour_angle)
    return SunPosition(degrees(acos(max(-1.0, min(1.0, up)))), degrees(atan2(east, north)) % 360)
