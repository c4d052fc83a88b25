"""Generates the C++ that fits a design to firmware/apps/design.h."""

from collections.abc import Mapping

from relaygen import ir, types
from relaygen.back import syntax
from relaygen.back.names import Names, identifier
from relaygen.back.provenance import BANNER
from relayhil.target.directory import Run
from relayhil.target.settings import SettingsImage
from relayhil.target.wiring import AMPS_PER_CODE, FLAG_CODES, Signal, Wiring

_BANNER = f"{BANNER}. Edit the Python, not this file."
_NAME_LETTERS = 40


def shape_header(constants: Mapping[str, int], period: int) -> str:
    lines = [f"const uint16_t {name} = {value}U;" for name, value in constants.items()]
    lines.append(f"const uint32_t PERIOD = {period}UL;  // CPU cycles")
    guard = ["#ifndef DESIGN_SHAPE_H", "#define DESIGN_SHAPE_H", "", "#include <stdint.h>"]
    return "\n".join([_BANNER, *guard, *_in_namespace(lines), "#endif", ""])


def hash_source(digest: bytes) -> str:
    words = ", ".join(f"0x{digest[n + 1]:02X}{digest[n]:02X}U" for n in range(0, len(digest), 2))
    definition = [f"const uint16_t HASH[4] = {{{words}}};"]
    return "\n".join([_BANNER, '#include "apps/design.h"', *_in_namespace(definition)])


def source(program: ir.Program, names: Names, wiring: Wiring, settings: SettingsImage) -> str:
    includes = ("apps/design.h", f"design/{names.file_stem}.h", "rs_runtime.h")
    scales = [f"amps_per_code = {AMPS_PER_CODE}f;", f"codes_per_amp = {1 / AMPS_PER_CODE}f;"]
    flags = [f"(outputs[{flag.slot}] << {bit})" for bit, flag in enumerate(wiring.flags)]
    lines = [
        f"static ::{names.design} self;",
        "float amps_per_code;",
        "float codes_per_amp;",
        f'const char NAME[] = "{names.design[:_NAME_LETTERS]}";',
        "",
        "void* const ADDRESSES[RUN_COUNT] = {",
        *syntax.indent([f"&{run.first}," for run in settings.runs]),
        "};",
        "",
        "const uint16_t SHAPES[RUN_COUNT] = {",
        *syntax.indent([_shape(run) for run in settings.runs]),
        "};",
        *_function("void init()", [], [*scales, f"::{names.init}(&self);"]),
        *_function("void reset()", [], [f"::{names.function(program.reset)}(&self);"]),
        *_function(
            "void step(const uint32_t* inputs, uint32_t* outputs)",
            ["inputs", "outputs"],
            _step(program, names, wiring),
        ),
        *_function(
            "void wire_inputs(const float* amps, bool fault, uint32_t* inputs)",
            ["amps", "fault", "inputs"],
            [line for signal in wiring.inputs for line in _wire(signal, wiring)],
        ),
        *_function(
            "float analog_output(const uint32_t* outputs, uint16_t dac)",
            ["outputs", "dac"],
            [_analog(wiring.dacs)],
        ),
        *_function(
            "uint16_t flags(const uint32_t* outputs)",
            ["outputs"],
            [f"return uint16_t({' | '.join(flags) or '0'});"],
        ),
    ]
    return "\n".join([_BANNER, *(f'#include "{name}"' for name in includes), *_in_namespace(lines)])


def _in_namespace(lines: list[str]) -> list[str]:
    return ["", "namespace design {", "", *lines, "", "}  // namespace design", ""]


def _function(head: str, parameters: list[str], body: list[str]) -> list[str]:
    unused = [f"(void){name};" for name in parameters if not any(name in line for line in body)]
    return ["", head, "{", *syntax.indent([*unused, *body]), "}"]


def _shape(run: Run) -> str:
    span = run.first if run.first == run.last else f"{run.first} to {run.last}"
    return f"Shape::{run.kind} | {run.count}U,  // {span}"


def _step(program: ir.Program, names: Names, wiring: Wiring) -> list[str]:
    step = program.step
    arguments = {p.name: f"argument{n}" for n, p in enumerate(step.parameters[1:])}
    lines = [f"{names.type(p.type)} {arguments[p.name]};" for p in step.parameters[1:]]
    for signal in wiring.inputs:
        for slot, part in _parts(arguments[signal.path[0]], signal):
            convert = "rs::from_bits" if _is_real(signal) else names.type(signal.type)
            lines.append(f"{part} = {convert}(inputs[{slot}]);")
    result = "" if step.result == types.VOID else f"const {names.type(step.result)} result = "
    lines.append(f"{result}::{names.function(step)}({', '.join(['&self', *arguments.values()])});")
    for signal in wiring.outputs:
        for slot, part in _parts("result", signal):
            convert = "rs::to_bits" if _is_real(signal) else "uint32_t"
            lines.append(f"outputs[{slot}] = {convert}({part});")
    return lines


def _is_real(signal: Signal) -> bool:
    return signal.type in (types.F32, types.C64)


def _parts(variable: str, signal: Signal) -> list[tuple[int, str]]:
    whole = ".".join([variable, *map(identifier, signal.path[1:])])
    parts = [f"{whole}.real", f"{whole}.imag"] if signal.slots == 2 else [whole]
    return list(enumerate(parts, signal.slot))


def _wire(signal: Signal, wiring: Wiring) -> list[str]:
    if signal in wiring.adc:
        value = f"rs::to_bits(amps[{wiring.adc[signal]}])"
    else:
        value = f"uint32_t({'fault' if signal == wiring.fault_input else signal.idle})"
    return [f"inputs[{signal.slot + n}] = {value};" for n in range(signal.slots)]


def _analog(dacs: list[Signal]) -> str:
    if not dacs:
        return "return 0.0f;"
    slot = f"dac == 0U ? {dacs[0].slot} : {dacs[1].slot}" if len(dacs) > 1 else dacs[0].slot
    if dacs[0].type == types.BOOL:
        return f"return outputs[{slot}] != 0U ? {FLAG_CODES}.0f * amps_per_code : 0.0f;"
    return f"return rs::from_bits(outputs[{slot}]);"
