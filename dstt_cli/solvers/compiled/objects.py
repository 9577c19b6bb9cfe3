"""Python's lists and numbers in compiled code, for kernels made with `uses_objects`.

These are the functions of Python's C interface, and its rules on references and errors apply.
"""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types

from dstt_cli.solvers.compiled.intrinsics import operation

OBJECT = "Object(object)"
"""Any Python object, in a kernel's signature."""

_OBJECT: Any = types.Object(object)
# A list ends in two words: the address of its items, and the room for them.
_ITEMS_WORD = list.__basicsize__ // ctypes.sizeof(ctypes.c_void_p) - 2

list_length = types.ExternalFunction("PyList_Size", types.intp(_OBJECT))
get_item = types.ExternalFunction("PyList_GetItem", _OBJECT(_OBJECT, types.intp))
set_item = types.ExternalFunction("PyList_SetItem", types.intc(_OBJECT, types.intp, _OBJECT))
as_number = types.ExternalFunction("PyLong_AsLongLong", types.int64(_OBJECT))
new_number = types.ExternalFunction("PyLong_FromLongLong", _OBJECT(types.int64))
clear_error = types.ExternalFunction("PyErr_Clear", types.void())


@operation
def item_id(typing: Any, items: Any, index: Any) -> Any:
    """`id(items[index])` with no call and no check, as the macro PyList_GET_ITEM has it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = context.get_value_type(types.intp).as_pointer()
        fields = builder.bitcast(arguments[0], words.as_pointer())
        first = builder.load(builder.gep(fields, [ir.IntType(32)(_ITEMS_WORD)]))
        return builder.load(builder.gep(first, [arguments[1]]))

    return types.intp(items, types.intp), emit
