"""Bytes to rows of cells: the encoding and the delimiter of a text file."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, islice

from annuli import limits
from annuli.errors import DataError

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
]
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def decode(content: bytes, origin: str, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}. Try 'utf-8', 'utf-16' or 'cp1252'.") from None
    except UnicodeError:
        raise DataError(f"{origin} is not text in {encoding}. Set encoding=, or save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise DataError(f"{origin} is neither text nor a workbook. Save it as CSV, Excel or ODS.")
    return text, encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    # Accents within words of ASCII letters are Western; detectors guess wildly on so few.
    # One letter three times over is a word in no script.
    foreign = rb"(?<![a-zA-Z\x80-\xff])(?!(.)\1\1)[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]"
    if not re.search(foreign, content):
        return "cp1252"
    # Detectors also take a few Cyrillic words for Chinese, whose bytes would not spell words like these.
    words = set(re.findall(r"[^\x00-\x7f]+", content[:200_000].decode("cp1251", errors="replace")))
    if all(re.fullmatch(r"[\u0401\u0410-\u042f]*[\u0451\u0430-\u044f]*", word) for word in words) and any(
        word.istitle() or word.islower() for word in words
    ):
        vowels = sum(map("".join(words).lower().count, "\u0430\u0435\u0438\u043e\u0443\u044b\u044f"))
        if vowels > 0.3 * sum(map(len, words)):
            return "cp1251"
    from charset_normalizer import from_bytes

    unusual = b"\n".join(islice((line for line in content.splitlines() if not line.isascii()), 500))
    best = from_bytes(unusual, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def split_rows(text: str, origin: str, delimiter: str | None) -> tuple[list[list[str]], list[int], str]:
    """The rows, the line on which each starts, and the delimiter."""
    if text.count("\n") > limits.ROWS or text.count("\r") > limits.ROWS:
        raise DataError(f"{origin} has more than {limits.ROWS:,} rows. Split it, or count equal fish first.")
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text)
    if declared:
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter or _detect_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"The delimiter must be one character such as ',' or ';', not {delimiter!r}.")
    if text.count(delimiter) > limits.CELLS and delimiter != " ":
        raise DataError(
            f"{origin} has more than {limits.CELLS:,} cells. Remove the columns that are not needed."
        )
    rows, lines = [], []
    ended = 0
    try:
        for row, last_line in _rows(text, delimiter):
            rows.append(row)
            lines.append(ended + 1)
            ended = last_line
    except csv.Error as error:
        raise DataError(f'{origin}, row {ended + 1}: {error}. Look for a stray quote (") there.') from None
    return rows, lines, delimiter


def _rows(text: str, delimiter: str) -> Iterator[tuple[list[str], int]]:
    stream = io.StringIO(text, newline=None)
    if delimiter == " ":
        for number, line in enumerate(stream, 1):
            yield [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)], number
        return
    # Strict, so that an unclosed quote cannot swallow the rows after it.
    padded = re.compile(rf'("(?:[^"]|"")*+")(?: +(?={re.escape(delimiter)}|$))?')
    lines = (padded.sub(r"\1", line) if '" ' in line else line for line in stream)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for row in reader:
        yield row, reader.line_num


def _detect_delimiter(text: str) -> str:
    """The first delimiter that splits about as many rows evenly as any other does."""
    sample = "\n".join(line for line in text[:200_000].splitlines()[:300] if line.strip())
    sample = re.sub(r'"[^"]*"', "x", sample)
    lines = sample.split("\n")
    lines = [line for line in lines if not line.startswith("#")] or lines
    scores = {}
    for delimiter in DELIMITERS:
        widths = Counter(len(line.split(None if delimiter == " " else delimiter)) for line in lines)
        split = sum(count for width, count in widths.items() if width > 1)
        even = max((count for width, count in widths.items() if width > 1), default=0)
        scores[delimiter] = split + even
    # Decimal commas in a table of spaces split the numbers, but not the header.
    header = next((line for line in reversed(lines[:20]) if not re.search(r"\d,\d", line)), "")
    if "," not in header and len(header.split()) == len(lines[-1].split()) > 1 and ", " not in lines[-1]:
        scores[","] = 0
    # Text in a column of remarks may hold another delimiter in every row, but the header does not.
    table = list(dropwhile(lambda line: not re.search("[\t;|,]", line), lines))  # past any title
    for delimiter in DELIMITERS:
        if (
            scores[delimiter]
            and delimiter != " "
            and delimiter not in table[0]
            and any(
                all(other in line for line in table)
                for other in "\t;|,"
                if other != delimiter and scores[other] > scores[delimiter]
            )
        ):
            scores[delimiter] = 0
    best = max(scores.values())
    if best < len(lines):
        return "\t" if "," in sample and "," not in lines[0] else ","  # a single column
    return next(delimiter for delimiter, score in scores.items() if score >= 0.6 * best)
