"""Text that spells numbers, dates or times of day."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from subsetsel._utils.checks import preview
from subsetsel.datasets.text.cells import as_numbers, bare, is_number

MANY_VALUES = 20
STRAY_WORDS, STRAY_SHARE = 3, 0.03  # Different words among many values; rows among any.
PROBED = 200  # Different words, which tell whether the others are worth parsing.
MISSING = r"(?i)[\W_]*|#?n[./]?a\.?|nan|nat|null|none|nil|missing|unknown|#[\w/]+[!?]"
DAY_AND_MONTH = r"^(\d\d?)[-/.](\d\d?)(?:[-/]\d\d|\.\d{4})"
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = rf"(?i){DAY_AND_MONTH}|[12]\d{{3}}[-/.]\d\d?\b|(?:\w+,? )?(?:\d\w*[ -])?{MONTH}[., -]+\d"
SPELT = re.compile(rf"{DATE}|\W*\d")


def spelt(words: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray | None, str]:
    """Return what different words stand for, or None for categories, and a note on any doubt.

    `counts` are the rows that hold each word.
    """
    if not len(words):
        return np.zeros(0), ""
    probe = list(map(_text, words[:PROBED]))
    if sum(bool(SPELT.match(word)) for word in probe) < len(probe) / 5:
        return None, ""
    if re.match(r"\d{4}-\d\d-\d\d", probe[0]):  # Clean ISO dates need none of the work below.
        dates = pd.to_datetime(pd.Series(words), format="ISO8601", utc=True, errors="coerce")
        if dates.notna().all():
            return seconds(dates).to_numpy(), ""
    texts = pd.Series(list(map(_text, words)), dtype=object)
    for parse in (_numbers, _dates):
        if parse(texts[:PROBED])[0].isna().mean() > 0.8:
            continue
        values, doubt = parse(texts)
        unread = texts[values.isna()]
        stray = unread.index[~unread.str.fullmatch(MISSING)]
        n_read, n_stray = counts[values.notna()].sum(), counts[stray].sum()
        few = len(stray) <= STRAY_WORDS and len(words) > MANY_VALUES
        if few or n_stray <= max(n_read > 4, STRAY_SHARE * n_read):
            marks = f"holds {preview(words[unread.index], 3)}, read as missing values"
            notes = filter(None, [doubt, marks if len(unread) else ""])
            return values.to_numpy(dtype=np.float64), " and ".join(notes)
    return None, ""


def seconds(dates: pd.Series) -> pd.Series:
    return (dates - dates.min()).dt.total_seconds()


def _text(word: object) -> str:
    return (word.decode("latin-1") if isinstance(word, bytes) else str(word)).strip()


def _numbers(texts: pd.Series) -> tuple[pd.Series, str]:
    values = pd.to_numeric(texts, errors="coerce").astype(np.float64)
    if re.search(r"\n0\d+\n", "\n".join(["", *texts.to_numpy(), ""])):
        return values * np.nan, ""  # Leading zeros mark codes, such as postcodes.
    if not texts[values.isna()].str.contains(r"\d").any():
        return values, ""
    cells = texts.str.replace(r"[$€£¥%]", "", regex=True)
    cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True)  # As accountants write a loss.
    cells = cells[cells.map(is_number)].map(bare)
    try:
        values[cells.index] = as_numbers(cells.to_numpy(), ",", lambda _, why: ValueError(why))
    except ValueError:
        plain = cells.str.replace(r",(?=\d{3}\b)", "", regex=True).str.replace(",", ".")
        values[cells.index] = pd.to_numeric(plain, errors="coerce")
        return values, "has commas with two readings, taken for thousands before three digits"
    return values, ""


def _dates(texts: pd.Series) -> tuple[pd.Series, str]:
    texts = texts.str.replace(r"^(?=\d\d?:\d\d)", "2000-01-01 ", regex=True)  # Times of day.
    if (dated := texts[texts.str.match(DATE)]).empty:
        return pd.Series(np.nan, texts.index), ""
    first, second = dated.str.extract(DAY_AND_MONTH).astype(float).to_numpy().T
    if (first > 12).sum() > (second > 12).sum():  # pandas' dayfirst would turn ISO dates too.
        dated = dated.str.replace(r"^(\d\d?)([-/.])(\d\d?)\b", r"\3\2\1", regex=True)
    doubtful = (abs(first - second) > 0).any() and not (np.maximum(first, second) > 12).any()
    options = {"utc": True, "errors": "coerce"}
    with warnings.catch_warnings(action="ignore"):
        # One format for all is far quicker than a guess for each, which only the rest get.
        usual = guess_datetime_format(dated.iloc[0]) or "mixed"
        dates = pd.to_datetime(dated, format=usual, **options)
        dates = dates.fillna(pd.to_datetime(dated[dates.isna()], format="mixed", **options))
    doubt = "has dates with two readings, taken with the month first" if doubtful else ""
    return seconds(dates).reindex(texts.index), doubt
