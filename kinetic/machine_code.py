"""Loops as object code that runs without numba: building it, keeping it on disk, and loading it.

The code has one entry, which ctypes calls. That reads each array in place, by the layout that NumPy
fixes for all extensions, and returns 0 if one is not of the kind that it was compiled for.
"""

import ctypes
import hashlib
import os
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SUPPORTED = (
    (sys.platform, sys.implementation.name, sys.byteorder) == ("linux", "cpython", "little")
    and (object.__basicsize__, sys.maxsize) == (16, 2**63 - 1)
    and np.__version__.startswith("2.")
)

# Places, in words of eight bytes, within PyArrayObject and its descriptor.
_DATA, _NDIM, _SHAPE, _STRIDES, _DESCRIPTOR, _FLAGS, _TYPE = 2, 3, 4, 5, 7, 8, 3
_CONTIGUOUS_AND_ALIGNED = 0x101
_NUMBERS = {"bool": ctypes.c_bool, "int": ctypes.c_int64, "float": ctypes.c_double}
_LIBRARY = ("exp", "expm1", "log", "log1p", "pow", "sin", "cos", "atan2", "hypot", "erf", "erfc")
"""The functions of the C library that a loop may call."""


class Kind(NamedTuple):
    """What the code assumes of one argument."""

    form: str
    """One of "array" and "constant", or a key of `_NUMBERS`."""
    detail: Any = None
    """The type code and the dimensions of an array, or the value of a constant."""


def kind_of(value: Any) -> Kind | None:
    """None for what only numba can take."""
    if type(value) is np.ndarray:
        plain = value.flags.num & _CONTIGUOUS_AND_ALIGNED == _CONTIGUOUS_AND_ALIGNED
        known = value.dtype.kind in "biufc" and value.dtype.isnative and value.ndim
        return Kind("array", (value.dtype.char, value.ndim)) if plain and known else None
    if type(value) is tuple and all(type(item) is int for item in value):
        return Kind("constant", value)
    forms = {bool: "bool", int: "int", np.int64: "int", float: "float", np.float64: "float"}
    return Kind(forms[type(value)]) if type(value) in forms else None


def build(function: Any, kinds: tuple[Kind, ...], options: dict[str, Any]) -> bytes:
    """The object code of a loop. It is empty if the loop needs numba's runtime."""
    import numba
    from llvmlite import binding

    options = options | {"nogil": False, "_nrt": False}
    njit: Any = numba.njit
    loop = njit(**options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})(function)
    names, tests, values = {"loop": loop}, ["True"], []
    for index, (form, detail) in enumerate(kinds):
        if form == "array":
            names[f"fits{index}"], names[f"read{index}"] = _array_access(*detail)
            tests.append(f"fits{index}(a{index})")
        forms = {"array": f"read{index}(a{index})", "constant": repr(detail)}
        values.append(forms.get(form, f"a{index}"))
    types = [
        {"bool": numba.boolean, "float": numba.float64}.get(k.form, numba.int64) for k in kinds
    ]
    source = f"""
def entry({", ".join(f"a{index}" for index in range(len(kinds)))}):
    if {" & ".join(tests)}:
        loop({", ".join(values)})
        return 1
    return 0
"""
    exec(source, names)
    try:
        entry = numba.cfunc(numba.int64(*types), **options)(names["entry"])
    except numba.core.errors.NumbaError:
        return b""

    # With all else private, LLVM sees that the loop cannot raise, and drops numba's handlers.
    module = binding.parse_assembly(entry.inspect_llvm())
    module.get_function(entry.native_name).name = "entry"
    for value in (*module.functions, *module.global_variables):
        if (
            not value.is_declaration
            and value.name != "entry"
            and not value.name.startswith("llvm.")
        ):
            value.linkage = "internal"
    machine = _machine()
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(1))
    builder.getModulePassManager().run(module, builder)
    needs = [
        one.name for one in (*module.functions, *module.global_variables) if one.is_declaration
    ]
    if all(name.startswith("llvm.") or name in _LIBRARY for name in needs):
        return bytes(machine.emit_object(module))
    return b""


def load(code: bytes, kinds: tuple[Kind, ...]) -> Callable[..., int]:
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    types: list[Any] = [_NUMBERS.get(kind.form, ctypes.py_object) for kind in kinds]
    entry: Any = ctypes.CFUNCTYPE(ctypes.c_int64, *types)(engine.get_function_address("entry"))
    entry.engine = engine  # It owns the memory of the code.
    return entry


def cached(function: Any, key: str, make: Callable[[], bytes]) -> bytes:
    """The code that `key` names on this processor, from disk if a whole file of it is there."""
    import llvmlite

    key = repr((key, llvmlite.__version__, _processor()))
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__}.{hashlib.sha256(key.encode()).hexdigest()[:24]}.code"
    folders = [source.parent / "__pycache__"]
    if own := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(own, "kinetic")]
    elif (home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))[0] == "/":
        folders.append(Path(home, "kinetic"))
    for folder in folders:
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return content[32:]
    code = make()
    for folder in folders:
        draft = folder / f".{secrets.token_hex(4)}.part"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / name)
            break
        except OSError:
            with suppress(OSError):
                draft.unlink()
    return code


@cache
def _processor() -> tuple[str, str]:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return binding.get_host_cpu_name(), ""


def _machine() -> Any:
    from llvmlite import binding

    name, features = _processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, reloc, "jitdefault", jit=True)


@cache
def _array_access(code: str, ndim: int) -> tuple[Any, Any]:
    """Two intrinsics of an array object's address: whether it is of this kind, and the array."""
    from llvmlite import ir
    from numba import from_dtype, types
    from numba.extending import intrinsic

    dtype, long = np.dtype(code), ir.IntType(64)
    kind = types.Array(from_dtype(dtype), ndim, "C")

    def word(builder: Any, address: Any, *path: int) -> Any:
        for index in path:
            start = builder.inttoptr(address, long.as_pointer())
            address = builder.load(builder.gep(start, [long(index)]))
        return address

    def fits(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        result = ir.IntType(1)(1)
        for path, mask, relation, value in (
            ([_NDIM], 0xFF, "==", ndim),
            ([_FLAGS], _CONTIGUOUS_AND_ALIGNED, "==", _CONTIGUOUS_AND_ALIGNED),
            ([_DESCRIPTOR, _TYPE], 0xFF << 8, "==", ord(code) << 8),
            ([_DESCRIPTOR, _TYPE], 0xFF << 16, "!=", ord(">") << 16),
        ):
            bits = builder.and_(word(builder, arguments[0], *path), long(mask))
            result = builder.and_(result, builder.icmp_unsigned(relation, bits, long(value)))
        return result

    def read(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(word(builder, arguments[0], _DATA), array.data.type)
        shape, strides = (
            [word(builder, arguments[0], place, axis) for axis in range(ndim)]
            for place in (_SHAPE, _STRIDES)
        )
        context.populate_array(
            array,
            data=data,
            shape=shape,
            strides=strides,
            itemsize=long(dtype.itemsize),
            meminfo=None,
        )
        return array._getvalue()

    return (
        intrinsic(lambda _, address: (types.boolean(types.int64), fits)),
        intrinsic(lambda _, address: (kind(types.int64), read)),
    )
