"""Dates and times as spreadsheets save them."""

import re
from datetime import datetime, timedelta

import pandas as pd

SERIAL = re.compile(r"\d{5,6}([.,]\d+)?")  # a spreadsheet's own count of days
SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
HAS_YEAR = re.compile(r"\d{4}|\d+([./-])\w+\1\d\d")
YEAR_FIRST = re.compile(r"\s*\d{4}\D")


def in_iso_form(text: str, day_first: bool) -> str:
    """Return a date in any common form as ISO text. What is no date gives text that is none either."""
    if SERIAL.fullmatch(text):
        return str(SERIAL_ZERO + timedelta(days=float(text.replace(",", "."))))
    if not HAS_YEAR.search(text):
        return ""
    day_first = day_first and not YEAR_FIRST.match(text)
    return str(pd.to_datetime(text, format="mixed", dayfirst=day_first, errors="coerce"))
