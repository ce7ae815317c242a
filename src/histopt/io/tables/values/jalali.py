"""The Jalali (Solar Hijri) calendar, by its 33-year cycle."""

from datetime import datetime, timedelta

YEARS = range(1200, 1600)  # the cycle agrees with the observed calendar over these
MONTHS = (
    "فروردین", "اردیبهشت", "خرداد", "تیر", "مرداد", "شهریور",
    "مهر", "آبان", "آذر", "دی", "بهمن", "اسفند",
)  # fmt: skip
_KNOWN_YEAR, _KNOWN_NEW_YEAR = 1403, datetime(2024, 3, 20)


def _days_before(year: int) -> int:
    return 365 * year + (8 * year + 21) // 33


def to_gregorian(year: int, month: int, day: int) -> datetime:
    """Raises ValueError for a day that does not exist, as `datetime` does."""
    into_year = 30 * (month - 1) + min(month - 1, 6) + day - 1
    length = _days_before(year + 1) - _days_before(year)
    if not (1 <= month <= 12 and 1 <= day <= (31 if month <= 6 else 30) and into_year < length):
        raise ValueError(f"{year}/{month}/{day} is no Jalali date")
    return _KNOWN_NEW_YEAR + timedelta(_days_before(year) - _days_before(_KNOWN_YEAR) + into_year)
