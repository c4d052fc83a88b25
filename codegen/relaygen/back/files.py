"""Assembles a design's three files: its header, its code and its starting values."""

import sys
from collections.abc import Iterable, Iterator, Mapping

from relaygen import ir, types
from relaygen.back import layout, provenance, start_up, syntax
from relaygen.back.names import Names, identifier
from relaygen.back.printer import FunctionPrinter
from relaygen.front.source import own_doc
from relaygen.types import BlockType, EnumType, RecordType, Type
from relaymodel import Block

_HEADINGS = {"setting": "Settings", "initial": "Settings", "state": "State", "block": "Blocks"}


class DesignFiles:
    def __init__(self, program: ir.Program) -> None:
        self.program = program
        self.names = Names(program)
        self._home = _home(program)
        self._cited = provenance.citations([self._home, *provenance.python_files(program)])
        nodes = [node for f in program.functions for node in ir.all_nodes(f.body)]
        self._constants = {
            self.names.constant(node): node
            for node in nodes
            if isinstance(node, ir.Constant) and node.label
        }
        used: list[Type] = [program.root, program.step.result]
        used += [parameter.type for f in program.functions for parameter in f.parameters]
        used += [node.type for node in nodes]
        distinct = dict.fromkeys(used)
        self._declared = list(dict.fromkeys(t for kind in distinct for t in _declarations(kind)))
        for kind in self._declared:  # name them all now, so that no local takes their names
            self.names.type(kind)
        self._constructed = dict.fromkeys(
            kind
            for node in nodes
            if isinstance(node, ir.Construct) or (isinstance(node, ir.Constant) and not node.label)
            for kind in _declarations(node.type)
            if isinstance(kind, RecordType) and (kind == node.type or isinstance(node, ir.Constant))
        )

    def header(self) -> str:
        design, guard = self.names.design, f"RELAYSMITH_{self.names.file_stem.upper()}_H"
        sections = [
            [self._banner()],
            [f"#ifndef {guard}", f"#define {guard}"],
            ['#include "rs_types.h"'],
            ["#ifdef __cplusplus", 'extern "C" {', "#endif"],
            *map(self._typedef, self._declared),
            [
                "/// Load the settings and the starting state. Call it once, before anything else.",
                f"void {self.names.init}({design} *self);",
            ],
            *map(self._prototype, (self.program.reset, self.program.step)),
            ["#ifdef __cplusplus", "}", "#endif"],
            ["#endif"],
        ]
        return _join(sections)

    def source(self) -> str:
        constants = [
            line
            for name, node in self._constants.items()
            for line in syntax.static_constant(name, node.value, node.type, self.names)
        ]
        constructors = [self._constructor(record) for record in self._constructed]
        functions = [self._printer(function).definition() for function in self.program.functions]
        return _join([*self._preamble(), constants, *constructors, *functions])

    def starting_values(self, steps: Iterable[start_up.Step]) -> str:
        """The only file that depends on the settings."""
        body = [x for step in steps for x in start_up.statements(step, self.program, self.names)]
        head = f"void {self.names.init}({self.names.design} *self)"
        return _join([*self._preamble(), [head, "{", *syntax.indent(body or ["(void)self;"]), "}"]])

    def stamped(self, files: Mapping[str, str], block: Block) -> dict[str, str]:
        """Files to hand to somebody: their banners also give the version, the rate and a hash."""
        return provenance.stamped(files, self.program, block, self.header() + self.source())

    def _banner(self) -> str:
        origin = syntax.safe(f"{self._cited[self._home]}:{self.program.root}")
        return f"{provenance.BANNER} from {origin}. Edit the Python, not this file."

    def _preamble(self) -> list[list[str]]:
        includes = [f'#include "{self.names.file_stem}.h"', '#include "rs_runtime.h"']
        return [[self._banner()], includes]

    def _printer(self, function: ir.Function) -> FunctionPrinter:
        exported = function in (self.program.step, self.program.reset)
        return FunctionPrinter(function, self.names, exported, self._cited)

    def _prototype(self, function: ir.Function) -> list[str]:
        signature = f"{self._printer(function).signature()};"
        return [*syntax.comment(function.doc, "///"), *syntax.wrap(signature, syntax.WIDTH)]

    def _typedef(self, kind: BlockType | RecordType | EnumType) -> list[str]:
        name, doc = self.names.type(kind), syntax.comment(own_doc(kind.cls), "///")
        if isinstance(kind, EnumType):
            members = ",\n".join(f"{self.names.member(item)} = {item.value}" for item in kind.cls)
            rows = syntax.indent(members.splitlines())
            # C++03 lets no template take a member of an enum that has no name.
            return [*doc, f"typedef int16_t {name};", f"enum {name}_Members {{", *rows, "};"]
        if isinstance(kind, RecordType):
            fields = [f"{self._declarator(*field)};" for field in kind.fields]
        else:
            fields = self._members(layout.members(self.program, kind))
        return [*doc, "typedef struct {", *syntax.indent(fields), f"}} {name};"]

    def _members(self, members: list[ir.Member]) -> list[str]:
        declarations = [f"{self._declarator(member.name, member.type)};" for member in members]
        width = max(map(len, declarations), default=0)
        lines, heading = [], ""
        for member, declaration in zip(members, declarations, strict=True):
            if _HEADINGS[member.role] != heading:
                heading = _HEADINGS[member.role]
                lines.append(f"// {heading}")
            note = f"  ///< {syntax.safe(member.comment)}" if member.comment else ""
            lines.append(f"{declaration:{width}}{note}".rstrip())
        return lines or ["int16_t unused;  ///< C has no empty struct"]

    def _declarator(self, name: str, kind: Type) -> str:
        return syntax.declarator(identifier(name), kind, self.names)

    def _constructor(self, record: RecordType) -> list[str]:
        name, fields = self.names.type(record), [identifier(field) for field, _ in record.fields]
        parameters = ", ".join(self._declarator(*field) for field in record.fields)
        result = "made"
        while result in fields:
            result += "_"
        head = f"static inline {name} {self.names.constructor(record)}({parameters})"
        made = syntax.wrap(f"const {name} {result} = {{{', '.join(fields)}}};", syntax.WIDTH - 4)
        body = syntax.indent([*made, f"return {result};"])
        return [*syntax.wrap(head, syntax.WIDTH), "{", *body, "}"]


def _home(program: ir.Program) -> str:
    """The file that defines the design. A notebook has none, but its `step` has a cell."""
    assert program.step.location
    module = sys.modules.get(program.root.cls.__module__)
    return getattr(module, "__file__", None) or program.step.location.file


def _declarations(kind: Type) -> Iterator[BlockType | RecordType | EnumType]:
    """The named types that a type is built from, each before those that hold it."""
    kind = types.innermost(kind)
    if isinstance(kind, BlockType | RecordType):
        for _, field in kind.fields:
            yield from _declarations(field)
    if isinstance(kind, BlockType | RecordType | EnumType):
        yield kind


def _join(sections: list[list[str]]) -> str:
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"
