"""Translates assignments: to names, attributes, elements and slices."""

import ast
from dataclasses import replace
from functools import partial

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Unsupported
from relaygen.front import effects, operators, plain, reductions, subscripts, values, views
from relaygen.front.expressions import ExpressionTyper, every
from relaygen.front.views import View
from relaygen.types import ArrayType, Int, Type


class Assigner:
    def __init__(self, typed: ExpressionTyper) -> None:
        self.typed, self.builder, self.scope = typed, typed.builder, typed.scope

    def assign(self, target: ast.expr, value: ir.Expr) -> None:
        match target:
            case ast.Name(id=name):
                self._to_name(name, value)
            case ast.Tuple(elts=targets) | ast.List(elts=targets):
                if any(isinstance(each, ast.Starred) for each in targets):
                    raise AlreadyRefused
                self._together(targets, value)
            case _:
                self._to_place(target, value)

    def assign_each(self, targets: list[ast.expr], value: ir.Expr) -> None:
        """`a = b = value`: Python computes it once, and assigns from the left."""
        held = self.builder.hold(value)
        for target in targets:
            self.assign(target, held)

    def update(self, node: ast.AugAssign) -> None:
        """`x += y`. An array changes in place, as NumPy's does."""
        place, change = self.typed.all([node.target, node.value])
        effects.require_pure(place)
        if operators.is_list(place):
            raise Unsupported(
                "a list cannot grow", "Assign its elements, or make it an array(f32, ...)."
            )
        try:
            value = self.typed.binary(node.op, place, change)
        except Unsupported as error:
            if error.instead is None:
                raise
            self.builder.refuse(node.value, error)
            value = error.instead
        value = replace(value, source=ast.BinOp(node.target, node.op, node.value))
        if not views.is_array(place) or not isinstance(node.target, ast.Name):
            self.assign(node.target, value)
        else:
            self._require_writable(place, node.target)
            views.overwrite(self.builder, views.as_view(self.builder, place), value)

    def _together(self, targets: list[ast.expr], whole: ir.Expr) -> None:
        """`a, b = b, a`: Python reads all the values before it assigns any."""
        parts = subscripts.unpacked(self.builder, whole, len(targets))
        is_record = isinstance(plain.settled(whole).type, types.RecordType)  # a copy already
        names = [target.id for target in targets if isinstance(target, ast.Name)]
        if not is_record and (len(names) < len(targets) or any(map(self.scope.has, names))):
            parts = [
                self._read_now(*pair, len(names) == len(targets))
                for pair in zip(targets, parts, strict=True)
            ]
        every(partial(self.assign, *pair) for pair in zip(targets, parts, strict=True))

    def _read_now(self, target: ast.expr, value: ir.Expr, all_to_names: bool) -> ir.Expr:
        if isinstance(value, View):
            return views.stored(self.builder, value)
        if types.is_reference(value.type) and all_to_names:
            return views.pinned(self.builder, value)
        return self.builder.hold(
            value, f"new_{getattr(target, 'id', getattr(target, 'attr', 'element'))}"
        )

    def _to_name(self, name: str, value: ir.Expr) -> None:
        if name == "_" and not self.builder.source.reads_underscore:
            if effects.of_expression(value).writes:
                self.builder.emit(ir.Evaluate(plain.settled(self._operand(value))))
        elif isinstance(value, reductions.Stream):
            raise Unsupported(
                "a generator cannot be kept", "Write it inside the call that uses it."
            )
        elif isinstance(value, View) or value.type == plain.LIST:
            self._name_new_array(name, views.as_view(self.builder, value))
        elif types.is_reference(value.type):
            self.builder.emit(
                ir.Declare(alias := ir.Variable(name, value.type, alias=value), value)
            )
            self.scope.bind(name, ir.name_of(alias))
        elif value.type == types.PYTHON_OBJECT and not plain.tuple_parts(value):
            self.scope.bind(name, value)
        else:
            self._name_value(name, value)

    def _operand(self, value: ir.Expr) -> ir.Expr:
        return self.builder.hold(value) if isinstance(value, plain.Display) else value

    def _name_new_array(self, name: str, items: View) -> None:
        items = views.stored(self.builder, items, name)
        array = items.backing
        if items.is_slice or items.type.flavour not in views.OURS or array is None:
            self.scope.bind(name, items)  # a view cannot be written to
        elif isinstance(array, ir.Name):
            array.variable.name = name
            self.scope.bind(name, array)
        else:
            self._to_name(name, array)

    def _name_value(self, name: str, value: ir.Expr) -> None:
        kind = self._natural(name, value)
        is_bindable = types.is_plain(value.type) or value.type == types.PYTHON_OBJECT
        if not is_bindable:
            plain.require_value(plain.holder(kind), name, value)
        variable = self.scope.give(name, kind, is_bindable)
        if variable:
            plain.require_value(variable.type, name, value)
            try:
                typed, plains = plain.carry(value, variable.type, name)
            except Unsupported:
                self.scope.assign(name)
                raise
            self.builder.emit(ir.Assign(ir.name_of(variable), typed))
            self.scope.assign(name, plains)
        elif types.is_plain_int(value.type):
            span = values.require_32_bits(ir.span_of(value))
            number = ir.Variable(name, types.plain_int(span), span)
            self.builder.emit(ir.Declare(number, values.convert(value, number.type)))
            self.scope.bind(name, ir.name_of(number))
        else:
            self.scope.bind(name, replace(value, label=None, note=name))  # type: ignore[call-arg]

    def _natural(self, name: str, value: ir.Expr) -> Type:
        """A sum that starts from a plain 0 is meant never to wrap, so it is not made 16 bits."""
        kind, node = plain.natural(value), value.source
        is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
        if not (is_sum and isinstance(kind, Int) and kind.bits == 16 and not kind.plain):
            return kind
        assert node
        reads_itself = any(getattr(part, "id", None) == name for part in ast.walk(node))
        was_plain = self.scope.has(name) and types.is_plain_int(self.scope.read(name).type)
        return types.I32 if reads_itself and was_plain and not self.scope.owns(name) else kind

    def _to_place(self, target: ast.expr, value: ir.Expr) -> None:
        if isinstance(target, ast.Subscript):
            base = self.typed(target.value)
            self._require_writable(base, target.value)
            place = subscripts.subscript(self.builder, base, self.typed.keys(target.slice))
            rebinds = operators.is_list(base) and not isinstance(place, View)
        else:
            place, rebinds = self.typed(target), True
            if isinstance(place, ir.Constant):
                raise Unsupported(
                    f"{ast.unparse(target)} is fixed at generation, so it cannot change",
                    "Keep it in an attribute that __init__ sets, and assign it as self.name.",
                )
            if not isinstance(place, ir.Field) or not types.is_reference(place.base.type):
                raise Unsupported(
                    f"{ast.unparse(target)} is read-only",
                    "Build a new c64, tuple or dataclass, and assign that.",
                )
        if isinstance(place, ir.Field) and not (plain.is_firm(value) and value.type == place.type):
            self.builder.callees.converting.add(place.base.type)
        if types.is_reference(place.type):
            self._to_array(target, place, value, rebinds)
        else:
            self.builder.emit(
                ir.Assign(place, plain.settle(value, place.type, ast.unparse(target)))
            )

    def _require_writable(self, array: ir.Expr, node: ast.expr) -> None:
        if isinstance(array.type, ArrayType) and not isinstance(array, View):
            return
        text = ast.unparse(node)
        if isinstance(array, View) and array.is_slice:
            raise Unsupported(
                f"{text} is a slice, which is a copy here and not a view",
                "Assign to the array that it came from, or add `.copy()` where it is made.",
            )
        raise Unsupported(
            f"{text} is not an array that firmware can change",
            "Make it with `zeros(f32, n)` or `array(f32, values)`, and give it a name.",
        )

    def _to_array(self, target: ast.expr, place: ir.Expr, value: ir.Expr, rebinds: bool) -> None:
        """The elements are copied in: firmware's arrays stay where they are."""
        assert isinstance(place.type, ArrayType | types.BlockType)
        if isinstance(types.innermost(place.type), types.BlockType):
            raise Unsupported("a block cannot be replaced", "Call its reset().")
        is_array = views.is_array(value) or plain.tuple_parts(value)
        whole = views.as_view(self.builder, value) if is_array else self.builder.hold(value)
        if rebinds:
            self._check_replacement(target, place, value, whole)
        views.overwrite(self.builder, views.as_view(self.builder, place), whole)

    def _check_replacement(
        self, target: ast.expr, place: ir.Expr, value: ir.Expr, whole: ir.Expr
    ) -> None:
        """Ordinary Python would rebind the attribute. Refuse where a reader would expect that."""
        text = ast.unparse(target)
        if types.shape(whole.type) != types.shape(place.type):
            raise Unsupported(
                f"{text} is {place.type}, and cannot become {whole.type}",
                f"Keep its shape. To set every element, write `{text}[:] = ...`.",
            )
        path = effects.path_of(getattr(value, "backing", None) or value)
        if path and path[0] in self.scope.parameters:
            raise Unsupported(
                f"Python would make {text} another name for this array",
                "Add `.copy()` to it.",
            )
        self.builder.replace(place, text)
        if path:
            self.scope.retire(path[0], text)
