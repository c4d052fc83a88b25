"""The model's settings: their defaults, their limits and the conflicts between them."""

import re
from typing import Any

from relayhil.virtual.daq.quirks import Quirks

_MAX_CONVERSIONS_PER_S = 500_000

# The first choice is the default.
_CHOICES = {
    "ROUT:CHAN:POL": ("BIP", "UNIP"),
    "ROUT:CHAN:STYP": ("SING", "DIFF", "NRS"),
    "ACQ:BURS": ("0", "1"),
    "TRIG:SOUR": ("NONE", "EXTD", "EXTA", "STRG"),
    "TRIG:TYP": ("POST", "PRE", "MID", "DEL"),
    "TRIG:DTRG:POL": ("POS", "NEG"),
    "TRIG:ATRG:SOUR": ("EXTAP", "SONE"),
    "TRIG:ATRG:COND": ("AHIG", "BLOW", "WIND"),
}
# Default, least, greatest. A whole default marks a whole-number setting.
_NUMBERS: dict[str, tuple[float, float, float]] = {
    "ROUT:CHAN:RANG": (10.0, 1.25, 10),
    "ACQ:SRAT": (1000, 3, _MAX_CONVERSIONS_PER_S),
    "ACQ:POIN": (500, 1, 8_000_000),
    "WAV:POIN": (500, 1, 4_000_000),
    "TRIG:DCNT": (0, 0, 2**31 - 1),
    "TRIG:ATRG:HTHR": (0.0, -10, 10),
    "TRIG:ATRG:LTHR": (0.0, -10, 10),
}
HEADERS = (*_CHOICES, *_NUMBERS, "ROUT:SCAN")


class Refused(Exception):
    """Carries a SCPI error code."""


class Settings:
    """Starts at the defaults. A change that is refused leaves everything as it was."""

    def __init__(self, quirks: Quirks) -> None:
        self.scan = [101]
        self._quirks = quirks
        self._values: dict[tuple[str, int], Any] = {}  # by header and channel, 0 for none

    def get(self, header: str, channel: int = 0) -> Any:
        return self._values.get((header, channel), (_CHOICES.get(header) or _NUMBERS[header])[0])

    def report(self, header: str, argument: str) -> str:
        per_channel = header.startswith("ROUT:CHAN")
        if per_channel != bool(argument):
            raise Refused(-109 if per_channel else -108)
        real = "g" if self._quirks.terse_replies else "+.8E"
        values = [self.get(header, n) for n in (_channels(argument) if per_channel else [0])]
        return ",".join(format(value, real if isinstance(value, float) else "") for value in values)

    def change(self, header: str, argument: str) -> None:
        before = self.scan, dict(self._values)
        if header == "ROUT:SCAN":
            self.scan = _channels(argument)
        else:
            text, _, where = (part.strip() for part in argument.partition(","))
            if header.startswith("ROUT:CHAN") != bool(where):
                raise Refused(-108 if where else -109)
            value = self._parse(header, text)
            channels = _channels(where) if where else [0]
            if value == "DIFF" and max(channels) > 108:
                raise Refused(-224)
            self._values.update({(header, channel): value for channel in channels})
        fastest = _MAX_CONVERSIONS_PER_S // len(self.scan)
        if self._quirks.clamps_excess_rate:
            self._values["ACQ:SRAT", 0] = min(self.get("ACQ:SRAT"), fastest)
        too_long = self.get("ACQ:POIN") * len(self.scan) > _NUMBERS["ACQ:POIN"][2]
        if too_long or self.get("ACQ:SRAT") > fastest:
            self.scan, self._values = before
            raise Refused(-221)

    def _parse(self, header: str, text: str) -> str | float:
        if header in _CHOICES:
            text = {"ON": "1", "OFF": "0"}.get(text, text)
            if text not in _CHOICES[header]:
                raise Refused(-224)
            return text
        default, least, greatest = _NUMBERS[header]
        try:
            value = float(text)
        except ValueError:
            raise Refused(-104) from None
        if header == "ACQ:SRAT" and self._quirks.clamps_excess_rate:
            value = min(value, greatest)
        if not least <= value <= greatest:
            raise Refused(-222)
        if header == "ROUT:CHAN:RANG" and value not in (10, 5, 2.5, 1.25):
            raise Refused(-224)
        return round(value) if isinstance(default, int) else value

    def scan_list(self) -> str:
        listed = ",".join(map(str, self.scan))
        if self._quirks.terse_replies:
            return listed
        first, last = self.scan[0], self.scan[-1]
        is_span = first < last and self.scan == list(range(first, last + 1))
        return f"(@{first}:{last})" if is_span else f"(@{listed})"


def _channels(text: str) -> list[int]:
    item = r"\s*\d{1,3}(:\d{1,3})?\s*"
    if not re.fullmatch(rf"\(@{item}(,{item})*\)", text):
        raise Refused(-102)
    spans = re.findall(r"(\d+)(?::(\d+))?", text)
    channels = [n for first, last in spans for n in range(int(first), int(last or first) + 1)]
    if not 1 <= len(channels) <= 100 or not all(101 <= n <= 116 for n in channels):
        raise Refused(-224)
    return channels
