"""The check that stands before every way of writing to the chip.

Neither the boot ROM nor TI's flash kernel looks at an address, and one wrong word in the password
or the one-time memory cannot be undone. There is no option that turns this check off.
"""

from dataclasses import dataclass
from itertools import pairwise

from relayhil.flashing.image import Image, ImageError

_FLASH_ENTRY = range(0x33FFF6, 0x33FFF8)  # where the boot ROM jumps in flash mode

_FORBIDDEN = {
    "the password, which can lock the chip for good": range(0x33FFF8, 0x340000),
    "the words reserved for code security": range(0x33FF80, 0x33FFF6),
    "TI's one-time calibration memory": range(0x380000, 0x380400),
    "the OTP memory, which cannot be erased": range(0x380400, 0x380800),
}


@dataclass(frozen=True)
class Route:
    """A way into the chip, and the memory that it can write."""

    name: str
    writable: tuple[range, ...]
    remedy: str


_RAM_REMEDY = "A flash image needs TI's kernel (--kernel) or a JTAG probe (--probe)."
_L0_TO_L7 = range(0x8000, 0x10000)

SCI_RAM = Route(
    "the boot ROM's loader",
    (range(0x0, 0x2), range(0x4F, 0x800), _L0_TO_L7),  # the gap in M0 is the loader's own stack
    _RAM_REMEDY,
)
SCI_FLASH = Route(
    "TI's flash kernel",
    (range(0x320000, 0x33FF80), _FLASH_ENTRY),
    "It erases sectors A to D only, and cannot fill RAM.",
)
JTAG_RAM = Route(
    "a JTAG load to RAM", (range(0x0, 0x800), _L0_TO_L7), "A flash image needs --memory flash."
)
JTAG_FLASH = Route(
    "JTAG flash programming",
    (range(0x300000, 0x33FF80), _FLASH_ENTRY),
    "A RAM image needs --memory ram.",
)


def check_image(image: Image, route: Route) -> None:
    """Raise ImageError unless the image is safe to write by this route and can then start."""
    if reason := _hazard(image) or _misfit(image, route):
        raise ImageError(f"{image.name} is refused, and the chip was not touched: {reason}")


def _hazard(image: Image) -> str | None:
    for span in (*(segment.span for segment in image.segments), *image.other_spans):
        for what, area in _FORBIDDEN.items():
            if span.start < area.stop and area.start < span.stop:
                return (
                    f"its words at {_show(span)} touch {what} ({_show(area)}). "
                    "Take that section out of the linker file."
                )
    return None


def _misfit(image: Image, route: Route) -> str | None:
    spans = sorted((segment.span for segment in image.segments), key=lambda span: span.start)
    if not spans:
        return "it has nothing to load."
    for span in spans:
        if not any(area.start <= span.start and span.stop <= area.stop for area in route.writable):
            return (
                f"its words at {_show(span)} lie outside what {route.name} can write "
                f"({', '.join(map(_show, route.writable))}). {route.remedy}"
            )
    for first, second in pairwise(spans):
        if second.start < first.stop:
            return f"its words at {_show(first)} and at {_show(second)} overlap."
    for address in _FLASH_ENTRY if _FLASH_ENTRY in route.writable else (image.entry,):
        if not any(address in span for span in spans):
            return f"it has no code at 0x{address:06X}, where the chip would start it."
    return None


def _show(span: range) -> str:
    return f"0x{span.start:06X}-0x{span.stop - 1:06X}"
