"""C++ names: the author's own, made legal and distinct."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import is_dataclass
from enum import Enum
from functools import lru_cache

from relaygen import ir, types
from relaygen.types import BlockType, EnumType, Int, RecordType, Type

# The words of C, C++ and TI's dialect, and the macros and types that every program sees.
_RESERVED = frozenset(
    re.findall(
        r"\w+",
        """alignas alignof and_eq asm auto bitand bitor bool case catch char compl const const_cast
        constexpr cregister decltype default delete do double dynamic_cast enum errno explicit
        export extern false far float friend goto inline int interrupt ioport linux long main
        mutable namespace near new noexcept not_eq nullptr onchip operator or_eq private protected
        public register reinterpret_cast restrict rs rs_complex short signed sizeof static
        static_assert static_cast struct switch template this throw true typedef typeid typename
        typeof union unix unsigned using virtual void volatile wchar_t xor xor_eq NULL
        char8_t char16_t char32_t co_await co_return co_yield concept consteval constinit requires
        thread_local typeof_unqual i386 offsetof""",
    )
)
# The macros and types of stdint.h and its kin, the compiler's own, and ours.
_MACRO = re.compile(
    r"(U?INT\w*|SIZE|PTRDIFF|WCHAR|WINT|SIG_ATOMIC)_(MIN|MAX|WIDTH|C)"
    r"|(u?int\w*|size|ptrdiff|wint|max_align)_t|(RS|rs|RELAYSMITH)_\w*"
)
_OF_THE_COMPILER = re.compile(r"_(_|[A-Z0-9_]+$|Bool|Complex|Imaginary|Atomic|Pragma|Generic)")
# A design's header must not hide one of these from the rest of a project.
_STANDARD_HEADERS = frozenset(
    re.findall(
        r"\w+",
        """assert complex ctype endian features fenv file inttypes limits locale math memory setjmp
        signal stdarg stdbool stddef stdint stdio stdlib string time""",
    )
)
_SCALAR_NAMES = {
    types.F32: "float",
    types.C64: "rs_complex",
    types.BOOL: "bool",
    types.VOID: "void",
}
# The variables of the host's entry points, which would hide a design of the same name.
_HOSTS_OWN = re.compile(
    "self|state|mode|columns|samples|rows|strides|probes|places|traces|slots|instances|totals|count"
)
_WINDOWS_DEVICES = r"aux|con|nul|prn|com\d|lpt\d"  # no file can have these names
_SIGNS = str.maketrans({
    "−": "-", "–": "-", "—": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "±": "+/-",
    "²": "^2", "³": "^3", "°": " deg", "√": "sqrt ", "→": "->", "’": "'", "…": "...", "½": "1/2",
    "µ": "u", "∫": "integral ", "≠": "!=", "“": '"', "”": '"', "⁻": "^-", "⁺": "^+",
})  # fmt: skip


def to_ascii(text: str) -> str:
    """Text that any compiler's code page can read: ω becomes omega, é becomes e."""
    if text.isascii():
        return text

    def spell(letter: str) -> str:
        words = unicodedata.name(letter, "").split()
        if words[:1] == ["GREEK"]:
            return words[-1].lower() if letter.islower() else words[-1].title()
        return "" if unicodedata.combining(letter) else f"u{ord(letter):04x}"

    decomposed = unicodedata.normalize("NFKD", text.translate(_SIGNS))
    return "".join(letter if letter.isascii() else spell(letter) for letter in decomposed)


@lru_cache(maxsize=4096)
def identifier(name: str) -> str:
    legal = re.sub(r"\W", "_", to_ascii(name))
    legal = re.sub(r"^(?=\d)", "n", legal)
    if _OF_THE_COMPILER.match(legal):
        return f"my{legal}"
    return f"{legal}_" if legal in _RESERVED or _MACRO.fullmatch(legal) else legal


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", identifier(name)).lower()


class Namespace:
    """Gives each thing the name that it asks for, or that name with a number."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)
        self._given: dict[Hashable, str] = {}

    def name(self, thing: Hashable, wanted: str) -> str:
        if thing not in self._given:
            stem = name = identifier(wanted)
            number = 1
            while name in self.taken:
                number += 1
                name = f"{stem}_{number}"
            self.taken.add(name)
            self._given[thing] = name
        return self._given[thing]


class Names:
    """The file-level names of one program.

    What the header declares starts with the design's name, so two designs can share a project.
    """

    def __init__(self, program: ir.Program) -> None:
        self._short = Namespace()
        self._file = Namespace()
        wanted = self._stem(program.root)
        self.design = self._file.name(
            program.root, wanted + "_" * bool(_HOSTS_OWN.fullmatch(wanted))
        )
        stem = snake_case(self.design)
        taken = (
            stem in _STANDARD_HEADERS
            or re.fullmatch(_WINDOWS_DEVICES, stem)
            or stem.startswith("rs_")
        )
        self.file_stem = f"{stem}_block" if taken else stem
        self.init = self._file.name("init", f"{self.design}_init")
        for function in (program.step, program.reset):
            self._file.name(function, f"{self.design}_{function.name}")
        for block in program.structs:
            self.type(block)
        for function in program.functions:
            self.function(function)

    @property
    def taken(self) -> set[str]:
        return self._file.taken

    def type(self, kind: Type) -> str:
        if isinstance(kind, Int):
            return f"{'' if kind.signed else 'u'}int{kind.bits}_t"
        if isinstance(kind, BlockType | RecordType | EnumType):
            return self._file.name(kind, f"{self.design}_{self._stem(kind)}")
        assert isinstance(kind, types.Scalar)
        return _SCALAR_NAMES[kind]

    def member(self, member: Enum) -> str:
        return self._file.name(
            (type(member), member.name), f"{self.type(EnumType(type(member)))}_{member.name}"
        )

    def function(self, function: ir.Function) -> str:
        return self._file.name(
            function, f"{self._stem(function.owner)}_{function.name.lstrip('_')}"
        )

    def constructor(self, record: RecordType) -> str:
        return self._file.name(("make", record), f"make_{self._stem(record)}")

    def constant(self, constant: ir.Constant) -> str:
        assert constant.label
        owner, name = constant.label
        is_mutable = types.is_reference(constant.type) or is_dataclass(constant.value)
        value = id(constant.value) if is_mutable else constant.value
        key = constant.label, self.type(types.innermost(constant.type)), value
        return self._file.name(key, f"{self._stem(owner)}_{name.lstrip('_')}")

    def _stem(self, owner: Type | str) -> str:
        return (
            owner.strip("_")
            if isinstance(owner, str)
            else self._short.name(owner, getattr(owner, "cls").__name__.strip("_") or "Block")  # noqa: B009
        )
