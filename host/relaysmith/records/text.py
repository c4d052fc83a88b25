"""Bytes to lines of text, in whatever encoding a recorder or a spreadsheet chose."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from relaysmith.records.record import MAX_FILE_BYTES, RecordError

Line = tuple[int, str]  # its number in the file, from 1, and its text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SUBSTATION_HANZI = "电流压线路母变相保护开关动作跳闸侧高低中主号站零序故障录波时间通道位合差断器"
_SIGNS = "°µ№²±–—«»"


@dataclass
class Reading:
    """The user's options for one file, and what the reader has to say about it."""

    path: Path
    encoding: str | None = None
    rate: float | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None, path: Path | None = None) -> RecordError:
        where = f", line {line}" if line else ""
        return RecordError(f"{path or self.path}{where}: {cause}")


def read_bytes(path: Path) -> bytes:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise RecordError(f"{path} is over the limit of {MAX_FILE_BYTES >> 30} GiB")
    if not path.is_file():
        raise RecordError(f"{path} is not a file")
    return path.read_bytes()


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the data is in one, with a byte-order mark or without."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, reading: Reading) -> str:
    """The text, in the user's encoding or else the most likely one."""
    if encoding := reading.encoding or wide_encoding(data):
        try:
            return data.decode(encoding).removeprefix("\ufeff")
        except LookupError:
            raise RecordError(f"unknown encoding {encoding!r}; try utf-8, gbk or cp1251") from None
        except UnicodeError:
            raise reading.error(f"the text is not valid {encoding}; give --encoding") from None
    text = data.decode("utf-8-sig", "replace")
    # A name cut to a fixed width can leave half a character in an otherwise sound file.
    broken = text.count("\ufffd")
    if not broken or len(re.findall(r"[^\x00-\x7f]", text[:200_000])) > 10 * broken:
        return text
    encoding = _guess_code_page(data)
    reading.notes.append(f"text read as {encoding} (--encoding overrules)")
    return data.decode(encoding, "replace")


def split_lines(text: str, first: int = 1) -> list[Line]:
    """The lines that are not blank, whatever ends them, without end-of-file padding."""
    text = text.rstrip("\x1a\x00 \t\r\n")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return [(n, line) for n, line in enumerate(text.split("\n"), first) if line.strip()]


def _guess_code_page(data: bytes) -> str:
    """The code page in which the words look most like words.

    General detectors need running text and fail on a list of short names, so they come second.
    """
    words = dict.fromkeys(re.findall(rb"[^\x00-\x2f:-?]+", data[:200_000]))
    sample = b" ".join(word[:200] for word in words if not word.isascii())
    judges: dict[str, Callable[[str], float]] = {
        "cp1252": _as_western,
        "cp1251": _as_russian,
        "cp866": _as_russian,
        "gbk": _as_chinese,
    }
    scores = {}
    for encoding, judge in judges.items():
        text = sample.decode(encoding, "replace")
        foreign = [word for word in re.findall(r"[^\W\d_]+|\S", text) if not word.isascii()]
        weights = [sum(not letter.isascii() for letter in word) for word in foreign]
        marks = [0.8 if word[0] in _SIGNS and len(word) < 3 else judge(word) for word in foreign]
        total = sum(mark * weight for mark, weight in zip(marks, weights, strict=True))
        scores[encoding] = total / max(sum(weights), 1)
    best = max(scores, key=lambda encoding: scores[encoding])
    if scores[best] >= 0.5 or len(sample) < 16:
        return best
    from charset_normalizer import from_bytes

    others = ["cp932", "cp949", "big5", "cp1250", "cp1253", "koi8_r"]
    match = from_bytes(sample, cp_isolation=[*judges, *others]).best()
    return match.encoding if match else best


def _as_western(word: str) -> float:
    if not word.isalpha() or re.search(r"[^\x00-\x7f]{3}", word):
        return 0.0
    return 0.9 if len(word) > 2 and len(re.findall("[A-Za-z]", word)) >= len(word) / 2 else 0.45


def _as_russian(word: str) -> float:
    if not re.fullmatch("[A-Za-zА-яЁёІіЇїЄє]+", word):
        return 0.0
    if latin := len(re.findall("[A-Za-z]", word)):
        return 0.65 if latin == 1 else 0.3
    regular = word.isupper() or word[1:].islower() or word.islower()
    return 0.85 if regular else 0.3


def _as_chinese(word: str) -> float:
    def mark(letter: str) -> float:
        code = letter.encode("gb2312", "ignore")
        return 1.0 if letter in _SUBSTATION_HANZI else 0.6 if b"\xa1" < code < b"\xd8" else 0.0

    marks = [mark(letter) for letter in word if not letter.isascii()]
    return sum(marks) / len(marks)
