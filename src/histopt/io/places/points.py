"""Points in well-known text, as a database or a GIS exports them."""

import re

_NUMBER = r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
_POINT = re.compile(
    rf"(?:srid=4326; *)?point *(?:zm?|m)? *\( *{_NUMBER}(?: +| *, *){_NUMBER}(?: +{_NUMBER}){{0,2}} *\)",
    re.IGNORECASE | re.ASCII,
)


def parse_point(text: str) -> tuple[float, float] | None:
    """The (lon, lat) of 'POINT (lon lat)', or None if the text is no such point on the globe."""
    match = _POINT.fullmatch(text[:200])
    if match is None or not (abs(lon := float(match[1])) <= 180 and abs(lat := float(match[2])) <= 90):
        return None
    return lon, lat
