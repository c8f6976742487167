"""Writing a network as an ONNX graph, layer by layer, from its weights.

This is imported only when a graph is not in the cache, since `onnx` is slow to load.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from scenefill.arrays import Floats

Tensor = str  # a value in the graph, by its name
Weights = Mapping[str, Floats]

_OPSET, _IR_VERSION = 20, 9
_RUNTIME = "com.microsoft"  # the domain of ONNX Runtime's own operators
_TOP_LEVEL = 64  # of a weight in int8: with more, sums overflow on processors that lack VNNI


class Graph:
    """Layers are given the names that they have in the weights, without `.weight` or `.bias`."""

    def __init__(self, weights: Weights, *, int8: bool = False) -> None:
        self.weights, self._int8 = weights, int8
        self._inputs: list[Any] = []
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def input(self, name: str, *shape: int | None) -> Tensor:
        self._inputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
        return name

    def op(self, operator: str, *inputs: Any, **attributes: Any) -> Tensor:
        """Add an operator. An input may be a tensor, an array, a float or whole numbers."""
        output = f"{operator}{len(self._nodes)}"
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def constant(self, value: Any) -> Tensor:
        array, name = np.asarray(value), f"constant{len(self._constants)}"
        if array.dtype.kind == "f":
            array = array.astype(np.float32)
        self._constants.append(numpy_helper.from_array(array, name))
        return name

    def add(self, first: Any, second: Any) -> Tensor:
        return self.op("Add", first, second)

    def reshape(self, x: Tensor, *sides: int | Tensor) -> Tensor:
        """A side may be a tensor of one number. As in ONNX, 0 keeps a side and -1 infers one."""
        if not any(isinstance(side, str) for side in sides):
            return self.op("Reshape", x, sides)
        parts = [side if isinstance(side, str) else [side] for side in sides]
        return self.op("Reshape", x, self.op("Concat", *parts, axis=0))

    def transpose(self, x: Tensor, *order: int) -> Tensor:
        return self.op("Transpose", x, perm=order)

    def side(self, x: Tensor, axis: int) -> Tensor:
        return self.op("Shape", x, start=axis, end=axis + 1)

    def slice(self, x: Any, axis: int, start: int, end: int | Tensor) -> Tensor:
        return self.op("Slice", x, [start], end if isinstance(end, str) else [end], [axis])

    def linear(self, x: Tensor, name: str) -> Tensor:
        return self.product(x, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"])

    def product(self, x: Tensor, matrix: Floats, bias: Floats) -> Tensor:
        """Return `x @ matrix.T + bias`. In int8, `x` is scaled anew in each call."""
        if not self._int8:
            return self.add(self.op("MatMul", x, matrix.T), bias)
        scales = np.abs(matrix).max(axis=1) / _TOP_LEVEL + np.float32(1e-12)
        levels = np.rint(matrix.T / scales).astype(np.int8)
        return self.op("DynamicQuantizeMatMul", x, levels, scales, "", bias, domain=_RUNTIME)

    def norm(self, x: Tensor, name: str, epsilon: float) -> Tensor:
        gain, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        return self.op("LayerNormalization", x, gain, bias, epsilon=epsilon)

    def attend(
        self, query: Tensor, key: Tensor, value: Tensor, heads: int, bias: str = ""
    ) -> Tensor:
        """Attention among tensors of batch × tokens × channels, which are already projected."""
        inputs = (query, key, value, *(("", "", bias) if bias else ()))
        return self.op("MultiHeadAttention", *inputs, num_heads=heads, domain=_RUNTIME)

    def attention(self, name: str, query: Tensor, key: Tensor, value: Tensor, heads: int) -> Tensor:
        """A whole attention layer, whose parts are named as in PyTorch's."""
        tensors = zip((query, key, value), "qkv", strict=True)
        query, key, value = (self.linear(x, f"{name}.{part}_proj") for x, part in tensors)
        return self.linear(self.attend(query, key, value, heads), f"{name}.out_proj")

    def patches(self, picture: Tensor, name: str) -> Tensor:
        """Embed a picture's square patches. Return 1 × rows × columns × channels."""
        kernel, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        embedded = self.op("Conv", picture, kernel, bias, strides=kernel.shape[2:])
        return self.transpose(embedded, 0, 2, 3, 1)

    def serialised(self, *outputs: Tensor) -> bytes:
        results = [helper.make_tensor_value_info(x, TensorProto.FLOAT, None) for x in outputs]
        graph = helper.make_graph(self._nodes, "network", self._inputs, results, self._constants)
        opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid(_RUNTIME, 1)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
        return model.SerializeToString()
