"""ROS 2 message definitions as DDS types that carry raw bytes, since the binding's own coding is slow.

The type that a reader announces matters: with `uint8` fields on Cyclone 11, a 0.10 publisher, as the robot's is,
crashes when it discovers the reader. The types here have the hashes of Unitree's own.
"""

from functools import cache
from typing import Any

from estimator.logs.formats.bags.messages import sdk_store


class Raw:
    """A message as it is on the wire."""

    __slots__ = ("data", "sample_info")
    sample_info: Any

    def __init__(self, data: bytes) -> None:
        self.data = data


@cache
def store() -> Any:
    return sdk_store()


def is_cyclone_010() -> bool:
    from cyclonedds.idl import types

    return not hasattr(types, "byte")


@cache
def dds_type(msgtype: str) -> Any:
    """`dds_type(name)(data)` is a sample to write, and a reader of it takes `Raw` ones."""
    kind = _struct(msgtype)
    kind.__init__ = Raw.__init__
    kind.serialize = lambda self, **_: self.data
    kind.deserialize = kind.deserialize_key = Raw
    kind.__idl__.fill_type_data()
    # Fast DDS never matches a writer that announces its type as this binding does.
    if is_cyclone_010() and not msgtype.startswith(("unitree_go/", "unitree_api/")):
        kind.__idl__._xt_bytedata = (None, None)
    return kind


@cache
def _struct(msgtype: str) -> Any:
    from cyclonedds.idl import annotations, make_idl_struct

    package, _, name = msgtype.split("/")
    fields = {field: _field(kind) for field, kind in store().fielddefs[msgtype][1]}
    kind = make_idl_struct(f"{name}_", f"{package}.msg.dds_.{name}_", fields)
    return annotations.final(annotations.autoid("sequential")(kind))


def _field(field: Any) -> Any:
    from cyclonedds.idl import types

    kind, detail = field[0].name, field[1]
    if kind == "NAME":
        return _struct(detail)
    if kind == "ARRAY":
        return types.array[_field(detail[0]), detail[1]]
    if kind == "SEQUENCE":
        return types.sequence[_field(detail[0])]
    if detail[0] in ("int8", "uint8", "byte", "octet", "char"):
        return types.uint8 if is_cyclone_010() else types.byte
    return {"string": str, "bool": bool}.get(detail[0]) or getattr(types, detail[0])
