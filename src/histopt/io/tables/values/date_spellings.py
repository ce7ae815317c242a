"""Every way in which one cell can be read as a date. The column decides between them."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from histopt.io import limits
from histopt.io.tables.names import cell_text, fold, header_key
from histopt.io.tables.values import jalali

Moment = datetime | int  # an int is a plain period number
Readings = dict[str, Moment]  # by style
CERTAIN = "certain"  # the style of a date that has one meaning

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro ژانویه يناير",
    "february februar fevrier febrero febbraio fevereiro فوریه فبراير",
    "march marz mrz mars marzo marco مارس",
    "april avril abril aprile آوریل أبريل",
    "may mai mayo maggio maio مه مايو",
    "june juni juin junio giugno junho ژوئن يونيو",
    "july juli juillet julio luglio julho ژوئیه يوليو",
    "august aout agosto اوت أغسطس",
    "september septembre septiembre settembre setembro سپتامبر سبتمبر",
    "october oktober octobre octubre ottobre outubro اکتبر أكتوبر",
    "november novembre noviembre novembro نوامبر نوفمبر",
    "december dezember decembre diciembre dicembre dezembro دسامبر ديسمبر",
)
_MONTHS = {
    header_key(name)[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"  # juin or juillet
}
_JALALI_MONTHS = {header_key(name): number for number, name in enumerate(jalali.MONTHS, 1)}
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[.,]? ?")
_TIME = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d{0,2})?$"
)
_WEEK, _QUARTER = r"(?:w|wk|week|cw|kw)", r"(?:q|qtr|quarter)"
_SERIALS = range(20_000, 80_000)  # 1954 to 2119
_SERIAL_STAMP = re.compile(r"([2-7][0-9]{4})[.,]([0-9]+)")
_SERIAL_ZERO = datetime(1899, 12, 30)


def readings(cell: object) -> Readings:
    if isinstance(cell, date):
        return {CERTAIN: datetime(*cell.timetuple()[:6])}
    text = fold(cell_text(cell)).casefold()
    if len(text) > 60:
        return {}
    if re.fullmatch(r"-?[0-9]+(\.0*)?|[0-9]{5}[.,][0-9]+", text):
        return _of_number(float(text.replace(",", ".")))
    if re.fullmatch(r"[0-9](\.[0-9]+)?e\+?0?[0-9]", text):
        return _of_number(float(text))
    text, control = _split_time(_WEEKDAY.sub("", text))
    found = _of_week_or_quarter(text) or _of_digits(text) or _of_month_name(text)
    if found:
        return {style: day + control for style, day in found.items()}
    label = re.fullmatch(r"([^\W\d]+)[ ._#-]*([0-9]{1,6})", text)
    if label and header_key(label[1]) not in _MONTHS | _JALALI_MONTHS and not control:
        return {f"numbered {label[1]}": int(label[2])}
    return {}


def is_month_name(cell: object) -> bool:
    return header_key(cell) in _MONTHS or header_key(cell) in _JALALI_MONTHS


def day_and_time(cell: object) -> tuple[object, float]:
    """A time stamp's day, still as it is spelled, and its seconds. Any other cell has NaN seconds."""
    if isinstance(cell, datetime):
        return datetime(cell.year, cell.month, cell.day), 3600 * cell.hour + 60 * cell.minute + cell.second
    text = fold(cell_text(cell))
    if serial := _SERIAL_STAMP.fullmatch(text):
        return serial[1], min(round(float(f"0.{serial[2]}") * 86_400), 86_399)
    day, time = _split_time(text.lower()) if ":" in text else (text, None)
    return (cell, math.nan) if time is None or len(day) == len(text) else (text[: len(day)], time.seconds)


def _split_time(text: str) -> tuple[str, timedelta]:
    match = _TIME.search(text)
    if match is None or int(match[1]) > 23:
        return text, timedelta()
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    return text[: match.start()], timedelta(hours=hour, minutes=int(match[2]), seconds=int(match[3] or 0))


def _valid(**styles: Callable[[], datetime]) -> dict[str, datetime]:
    found = {}
    for style, build in styles.items():
        try:
            found[style] = build()
        except ValueError:
            continue
    return found


def _day(year: int, month: int, day: int = 1) -> datetime:
    if year in jalali.YEARS:
        return jalali.to_gregorian(year, month, day)
    if not 1800 <= year < 2200:
        raise ValueError(year)
    return datetime(year, month, day)


def _week(year: int, week: int, day: int = 1) -> datetime:
    if year in jalali.YEARS and 1 <= week <= 53:
        return _day(year, 1) + timedelta(weeks=week - 1)
    return datetime.fromisocalendar(_day(year, 1).year, week, day)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else int(digits) + (1900 if int(digits) >= 69 else 2000)


def _of_number(number: float) -> Readings:
    whole = int(number)
    found: Readings = {}
    if whole in _SERIALS:
        found["serial"] = _SERIAL_ZERO + timedelta(seconds=round(number * 86_400))
    if whole == number and abs(whole) <= limits.PERIODS.most:
        found["number"] = whole
    elif len(str(whole)) == 6:
        found |= _valid(months=lambda: _day(*divmod(whole, 100)), weeks=lambda: _week(*divmod(whole, 100)))
    elif len(str(whole)) == 8:
        found |= _valid(certain=lambda: _day(whole // 10_000, *divmod(whole % 10_000, 100)))
    return found


def _of_week_or_quarter(text: str) -> dict[str, datetime]:
    kind = f"(?P<kind>{_WEEK}|{_QUARTER}|m)[ .-]?(?P<number>[0-9]{{1,2}})"
    match = re.fullmatch(f"(?P<year>[0-9]{{4}})[ /_-]*{kind}(?:-(?P<day>[1-7]))?", text) or re.fullmatch(
        f"{kind}[ ,/'_-]+(?P<year>[0-9]{{4}}|[0-9]{{2}})(?P<day>)", text
    )
    if match is None:
        return {}
    year, number = _year(match["year"]), int(match["number"])
    if match["kind"].startswith(("q", "m")):
        return _valid(certain=lambda: _day(year, number if match["kind"] == "m" else 3 * number - 2))
    return _valid(certain=lambda: _week(year, number, int(match["day"] or 1)))


def _of_digits(text: str) -> dict[str, datetime]:
    if match := re.fullmatch(r"([0-9]{1,4})[ ./-]+([0-9]{1,2})[ ./-]+([0-9]{1,4})\.?", text):
        first, second, third = match.groups()
        if len(first) == 4:
            return _valid(certain=lambda: _day(int(first), int(second), int(third)))
        return _valid(
            dmy=lambda: _day(_year(third), int(second), int(first)),
            mdy=lambda: _day(_year(third), int(first), int(second)),
            ymd=lambda: _day(_year(first), int(second), int(third)),
        )
    # 2010.1 is left out: it may be October, after a spreadsheet took it for a number.
    match = re.fullmatch(r"(?P<year>[0-9]{4})(?:[ /_-]|\.(?=..))(?P<part>[0-9]{1,2})", text) or re.fullmatch(
        r"(?P<part>[0-9]{1,2})[ ./-](?P<year>[0-9]{4})", text
    )
    if match is None:
        return {}
    year, part = int(match["year"]), int(match["part"])
    return _valid(months=lambda: _day(year, part), weeks=lambda: _week(year, part))


def _of_month_name(text: str) -> dict[str, datetime]:
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b|\b(?:of|de|ماه)\b", " ", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or not is_month_name(words[0]) or len(numbers) not in (1, 2):
        return {}
    name = header_key(words[0])
    if len(numbers) == 1 and len(numbers[0]) == 2 and text[0].isdigit():
        return {}  # 10-Jan may be a day without a year, or a year
    if len(numbers[0]) == 4:
        numbers.reverse()
    digits, day = numbers[-1], int(numbers[0][:3]) if len(numbers) == 2 else 1
    if name in _MONTHS:
        return _valid(certain=lambda: datetime(_day(_year(digits), 1).year, _MONTHS[name], day))
    year = int(digits[:5]) + (0 if len(digits) != 2 else 1300 if int(digits) >= 50 else 1400)
    return _valid(certain=lambda: _day(year, _JALALI_MONTHS[name], day)) if year in jalali.YEARS else {}
