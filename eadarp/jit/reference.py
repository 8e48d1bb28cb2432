"""Passes named tuples between kernels by address.

Numba passes a tuple as all its members, seven words per array. For tuples as large as ours that
multiplies both the run time and the compile time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        named = self.target.instance_class
        return f"{named.__module__}.{named.__name__}", ()

    def member(self, name: str) -> Any:
        return _passed_as(self.target[self.target.fields.index(name)])


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.member(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _get_member(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, value, 0, reference.target.fields.index(name))
    member = reference.member(name)
    if isinstance(member, Reference):
        return address
    return impl_ret_borrowed(context, builder, member, _load_constant(builder, address))


def _load_constant(builder: Any, address: Any) -> Any:
    """Load word by word, marked as unchanging, so that loops need not load it again."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = ir.Constant(kind, ir.Undefined)
    for index in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, part, index)
    return value


def _store_for_good(builder: Any, value: Any) -> Any:
    """The address of a copy, behind a barrier that no unchanging load can be moved above."""
    address = cgutils.alloca_once_value(builder, value)
    barrier = ir.FunctionType(address.type, [address.type])
    return builder.asm(barrier, "", "=r,0,~{memory}", [address], side_effect=True)


@intrinsic
def by_reference(_: Any, values: Any) -> Any:
    """A tuple with each large member replaced by its address in the calling function's frame."""
    passed = types.Tuple([_passed_as(member) for member in values])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = cgutils.unpack_tuple(builder, arguments[0])
        for index, kind in enumerate(passed):
            if isinstance(kind, Reference):
                members[index] = _store_for_good(builder, members[index])
        result = context.make_tuple(builder, passed, members)
        return impl_ret_borrowed(context, builder, passed, result)

    return passed(values), generate


def _passed_as(kind: Any) -> Any:
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) and _has_arrays(kind) else kind


def _has_arrays(kind: Any) -> bool:
    if isinstance(kind, types.BaseNamedTuple):
        return any(_has_arrays(member) for member in kind)
    return isinstance(kind, types.Array)
