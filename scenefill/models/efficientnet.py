"""EfficientNet-Lite0 (Tan and Le 2019), trained on ImageNet, as far as its block 10.

The graph is put together from the weights on first use, and ONNX Runtime runs it on one thread.
"""

import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.models import onnx_format
from scenefill.models.running import start_session
from scenefill.models.weights import read_weights

STRIDES = (1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1)  # of each block, after the stem's 2
CELL = 16  # px: the side of a cell in the last block
EPSILON = 1e-3  # of batch normalisation

_starting = threading.Lock()


class _Block(NamedTuple):
    """One block's share of the graph, in ONNX's format. The first has the stem too."""

    nodes: list[bytes]
    constants: list[bytes]
    output: str


def feature_map(srgb: Bytes) -> Floats:
    """Return block 10: 112 channels × rows × columns."""
    return feature_maps(srgb, (len(STRIDES) - 1,))[0]


def feature_maps(srgb: Bytes, blocks: tuple[int, ...]) -> list[Floats]:
    """Return what each of these blocks gives. The picture's sides must be multiples of `CELL`."""
    with _starting:
        session = _session(blocks)
    picture = np.moveaxis(srgb, 2, 0)[None].astype(np.float32, order="C") / np.float32(127.5) - 1
    return [batch[0] for batch in session.run(None, {"picture": picture})]


@cache
def _session(blocks: tuple[int, ...]) -> Any:
    return start_session(_model(blocks), threads=1)


def _model(blocks: tuple[int, ...]) -> bytes:
    """Return the network as far as the last of these blocks."""
    needed = _blocks()[: max(blocks) + 1]
    return onnx_format.model(
        [node for block in needed for node in block.nodes],
        [constant for block in needed for constant in block.constants],
        onnx_format.variable("picture", [1, 3, "rows", "columns"]),
        [onnx_format.variable(needed[number].output) for number in blocks],
    )


@cache
def _blocks() -> list[_Block]:
    weights, blocks, nodes = read_weights(), list[_Block](), list[bytes]()
    constants = {"zero": np.array(0, np.float32), "six": np.array(6, np.float32)}

    def add(operator: str, *inputs: str, **attributes: int | list[int]) -> str:
        output = f"block{len(blocks)}.node{len(nodes)}"
        nodes.append(onnx_format.node(operator, inputs, output, **attributes))
        return output

    def convolve(source: str, name: str, norm: str, *, stride: int = 1, clips: bool = True) -> str:
        """A convolution with its batch normalisation folded in, and then perhaps ReLU6."""
        kernel = weights[f"{name}.weight"]
        gain = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + EPSILON)
        constants[name] = kernel * gain[:, None, None, None]
        constants[norm] = weights[f"{norm}.bias"] - gain * weights[f"{norm}.running_mean"]
        # TensorFlow's "same" padding puts an odd pixel at the bottom and the right.
        before, odd = divmod(kernel.shape[2] - stride, 2)
        pads, groups = [before, before, before + odd, before + odd], 1
        if kernel.shape[1] == 1:  # each channel by itself
            groups = len(kernel)
        result = add("Conv", source, name, norm, pads=pads, strides=[stride] * 2, group=groups)
        return add("Clip", result, "zero", "six") if clips else result

    last, channels = convolve("picture", "_conv_stem", "_bn0", stride=2), 0
    for number, stride in enumerate(STRIDES):
        block, wide = f"_blocks.{number}.", last
        if number:
            wide = convolve(last, f"{block}_expand_conv", f"{block}_bn0")
        wide = convolve(wide, f"{block}_depthwise_conv", f"{block}_bn1", stride=stride)
        narrow = convolve(wide, f"{block}_project_conv", f"{block}_bn2", clips=False)
        keeps_shape = stride == 1 and channels == len(constants[f"{block}_bn2"])
        last = add("Add", narrow, last) if keeps_shape else narrow
        channels = len(constants[f"{block}_bn2"])
        blocks.append(_Block(nodes, [onnx_format.constant(*c) for c in constants.items()], last))
        nodes, constants = [], {}
    return blocks
