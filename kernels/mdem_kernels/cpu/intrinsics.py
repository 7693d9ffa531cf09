"""Instructions that numba lacks: atomic ones for sharing out a step, a prefetch, moves of four values, and a call."""

from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, Table

CACHED_VALUES = 1 << 18


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _fetch_and_add_one(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", _address(context, builder, signature, arguments), one, "acq_rel")

    return types.int64(array, types.int64), generate


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(array, types.int64), generate


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer = ir.IntType(32), cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, arguments), pointer)
        builder.call(function, [address, word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


def _move_four(adding: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        four = ir.VectorType(ir.DoubleType(), 4)
        source, target = (
            builder.bitcast(_address(context, builder, signature, part), four.as_pointer())
            for part in (arguments[:2], arguments[2:])
        )
        moved = builder.load(source, align=8)
        builder.store(builder.fadd(builder.load(target, align=8), moved) if adding else moved, target, align=8)
        return context.get_dummy_value()

    def typed(_: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
        return types.void(source, types.int64, source, types.int64), generate

    return intrinsic(typed)


def _call_at(_: Any, address: Any, state: Any, first: Any, stop: Any, cursor: Any) -> Any:
    """Call a compiled function of a state and three whole numbers, which cannot fail."""
    kinds = (state, *[types.int64] * 3)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], context.call_conv.get_function_type(types.int64, kinds).as_pointer())
        return context.call_conv.call_function(builder, function, types.int64, kinds, arguments[1:])[1]

    return types.int64(types.int64, *kinds), generate


call_at = intrinsic(_call_at)
copy_four, add_four = _move_four(adding=False), _move_four(adding=True)
prefetch = intrinsic(_prefetch)
fetch_and_add_one = intrinsic(_fetch_and_add_one)
load = intrinsic(_load)


def address_of(function: Any, state: Any) -> int:
    """For `call_at`. It compiles the function for such a state."""
    signature = (typeof(state), *[types.int64] * 3)
    function.compile(signature)
    found = function.overloads[signature]
    return int(found.library.get_pointer_to_function(found.fndesc.llvm_func_name))


@physics
def outgrows_cache(table: Table) -> bool:
    """Prefetching from a smaller table only takes time."""
    return len(table) > CACHED_VALUES


@physics
def fetch_ahead(table: Table, start: int, first_field: int, fields: int) -> None:
    """A row is too many short streams for the processor to foresee. A prefetch past the end does no harm."""
    if outgrows_cache(table):
        for line in range(fields * LANES // 8):
            prefetch(table, start + first_field * LANES + 8 * line)
