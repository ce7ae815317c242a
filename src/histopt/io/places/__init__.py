"""Places by name, offline."""

from histopt.io.places.gazetteer import Place
from histopt.io.places.lookup import Address, Found, country_called, locate, named_kind
from histopt.io.places.points import parse_point

__all__ = ["Address", "Found", "Place", "country_called", "locate", "named_kind", "parse_point"]
