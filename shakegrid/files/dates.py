"""Dates and times as people spell them."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone

from shakegrid.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
# Abbreviations with one meaning. CST (China or Chicago), IST and BST are not among them.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "jst": 9, "kst": 9, "北京时间": 8, "日本時間": 9}
_ZONE_HOURS |= {"cet": 1, "cest": 2, "trt": 3, "nzst": 12, "nzdt": 13, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*\(?(?P<zone>[a-z]+|北京时间|日本時間)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?$"
)
_REMEDY = "Write it year first, as 2016-04-15 or 2016-04-15T16:25:06Z."


def parse_time(text: str) -> datetime:
    """The moment that `text` spells; UTC unless it names a zone. `01/02/2024` is refused as ambiguous."""
    plain = " ".join(unicodedata.normalize("NFKC", text[:100]).replace("−", "-").split())
    try:
        moment = _spelled(plain.lower())
    except InputError as error:
        raise InputError(f"'{plain}' {error} {_REMEDY}") from None
    except (ValueError, OverflowError):
        try:
            moment = datetime.fromisoformat(plain)
        except ValueError:
            raise InputError(f"'{plain}' is not a date that can be read. {_REMEDY}") from None
    if not 1 < moment.year < 9999:
        raise InputError(f"'{plain}' is a placeholder, not a date. {_REMEDY}")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _spelled(text: str) -> datetime:
    text = re.sub(r"^(\d{8})[t_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4", text)
    text = re.sub(r"(\d+)[时時点] ?(\d+)分(?: ?([\d.]+)秒)?", lambda m: f"{m[1]}:{m[2]}:{m[3] or 0}", text)
    clock = _CLOCK.search(text)
    day = _day(re.sub(r"((?<=\d)t|_| )$", "", text[: clock.start()]) if clock else text)
    if not clock:
        return day
    hour, second = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if second >= 61 or (clock["half"] and hour > 12):
        raise ValueError(text)
    if clock["half"]:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    if clock["zone"] and clock["zone"] not in _ZONE_HOURS:
        raise InputError(f"has the unclear time zone {clock['zone'].upper()}: use an offset such as +08:00.")
    offset = timedelta(hours=_ZONE_HOURS[clock["zone"] or "z"])
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        offset *= -1 if clock["sign"] == "-" else 1
    return day.replace(hour=hour, minute=int(clock["minute"]), tzinfo=timezone(offset)) + timedelta(0, second)


def _day(text: str) -> datetime:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b", "", text)
    parts = re.findall(r"[^\s,./年月日-]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    words = [part for part in parts if not part.isdecimal()]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(words) > 1:
        raise ValueError(text)
    years = [number for number in numbers if len(number) == 4]
    if len(years) != 1:
        raise InputError("is ambiguous: it has no four-digit year.")
    year, others = int(years[0]), [int(number) for number in numbers if len(number) != 4]
    if words:
        [month] = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0].ljust(3))]
        return datetime(year, month, others[0])
    first, second = others
    if numbers[0] == years[0]:
        return datetime(year, first, second)
    if first > 12 or first == second or "." in text:  # nobody writes the month first with dots
        return datetime(year, second, first)
    if second > 12:
        return datetime(year, first, second)
    raise InputError("is ambiguous: the day or the month could come first.")
