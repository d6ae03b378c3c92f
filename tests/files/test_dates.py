from datetime import UTC, datetime

import pytest

from shakegrid.errors import InputError
from shakegrid.files.dates import parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2016-04-15T16:25:06Z",
        "2016-04-15 16:25:06",
        "2016-04-15T16:25:06.000UTC",
        "2016/4/15 16:25:06 GMT",
        "2016-04-16T01:25:06+09:00",
        "2016-04-16 00:25:06 UTC+8",
        "2016-04-15 09:25:06-0700",
        "2016年4月16日 1時25分6秒 (JST)",
        "２０１６年４月１６日0时25分6秒 北京时间",
        "15.04.2016 16:25:06",
        "15/04/2016 16:25:06",
        "4/15/2016 4:25:06 PM",
        "Fri, 15 Apr 2016 16:25:06 +0000",
        "April 15th, 2016 at 4:25:06 pm",
        "15-Apr-2016 16:25:06",
        "20160415162506",
        "20160415T162506Z",
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_time(text) == datetime(2016, 4, 15, 16, 25, 6, tzinfo=UTC)


@pytest.mark.parametrize("text", ["1920-12-16", "16 December 1920", "19201216", "12/16/1920 12:00 AM"])
def test_a_day_begins_at_midnight_utc(text):
    assert parse_time(text) == datetime(1920, 12, 16, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024", "day or the month"),
        ("15/04/16", "four-digit year"),
        ("2016-04-15 16:25 CST", "time zone CST"),
        ("2016-02-30", "not a date"),
        ("2016-04-15 25:00", "not a date"),
        ("42475", "not a date"),
        ("", "not a date"),
    ],
)
def test_doubtful_dates_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text)
