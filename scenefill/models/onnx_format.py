"""Writing a graph in ONNX's format, which is a Protocol Buffers message.

The `onnx` package would do this too, but it takes longer to import than a search takes to run.
The numbers here are those that `onnx.proto` gives to each message's fields.
"""

from collections.abc import Iterable, Sequence

from scenefill.arrays import Floats

_OPSET, _IR_VERSION = 13, 7
_FLOAT = 1  # a tensor's element type
_INT, _INTS = 2, 7  # an attribute's types

Value = int | str | bytes  # bytes may be another message


def model(
    nodes: Iterable[bytes], constants: Iterable[bytes], source: bytes, results: Iterable[bytes]
) -> bytes:
    """Return a whole model, from what `node`, `constant` and `variable` have returned."""
    graph = _message({1: nodes, 2: "network", 5: constants, 11: source, 12: results})
    return _message({1: _IR_VERSION, 7: graph, 8: _message({1: "", 2: _OPSET})})


def node(operator: str, inputs: Sequence[str], output: str, **attributes: int | list[int]) -> bytes:
    settings = [
        _message({1: name, 3: value, 20: _INT})
        if isinstance(value, int)
        else _message({1: name, 8: value, 20: _INTS})
        for name, value in attributes.items()
    ]
    return _message({1: inputs, 2: output, 4: operator, 5: settings})


def constant(name: str, values: Floats) -> bytes:
    return _message({1: values.shape, 2: _FLOAT, 8: name, 9: values.astype("<f4").tobytes()})


def variable(name: str, shape: Sequence[int | str] = ()) -> bytes:
    """Declare an input or an output. A side that has a name in place of a size may vary."""
    sides = [_message({1: side} if isinstance(side, int) else {2: side}) for side in shape]
    tensor = _message({1: _FLOAT, 2: _message({1: sides})} if sides else {1: _FLOAT})
    return _message({1: name, 2: _message({1: tensor})})


def _message(fields: dict[int, Value | Iterable[Value]]) -> bytes:
    """Encode each field by its number. One with several values is repeated."""
    parts = []
    for number, values in fields.items():
        for value in [values] if isinstance(values, Value) else values:
            if isinstance(value, int):
                parts += [_varint(number << 3), _varint(value)]
            else:
                content = value.encode() if isinstance(value, str) else value
                parts += [_varint(number << 3 | 2), _varint(len(content)), content]
    return b"".join(parts)


def _varint(number: int) -> bytes:
    """Encode a number that is not negative, seven bits at a time, with the lowest first."""
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])
