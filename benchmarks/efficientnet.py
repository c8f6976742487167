"""EfficientNet-Lite0 (Tan and Le 2019) as far as its block 10, for the score of the benchmarks.

scenefill itself does not use it, so it is an independent judge.
"""

from functools import cache
from typing import Any

import numpy as np

from benchmarks.efficientnet_weights import read_weights
from scenefill.arrays import Bytes, Floats
from scenefill.models.graph import Graph
from scenefill.models.running import start_session

BLOCKS = (0, 2, 4, 7, 10)  # five depths, from edges to kinds of thing
STRIDES = (1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1)  # of each block, after the stem's 2
CELL = 16  # px: the side of a cell in the last block
EPSILON = 1e-3  # of batch normalisation


def feature_maps(srgb: Bytes) -> list[Floats]:
    """Return channels × rows × columns for `BLOCKS`. The sides must be multiples of `CELL`."""
    picture = np.moveaxis(srgb, 2, 0)[None].astype(np.float32, order="C") / np.float32(127.5) - 1
    return [batch[0] for batch in _session().run(None, {"picture": picture})]


@cache
def _session() -> Any:
    g, blocks = Graph(weights := read_weights()), []

    def convolve(source: str, name: str, norm: str, *, stride: int = 1, clips: bool = True) -> str:
        """A convolution with its batch normalisation folded in, and then perhaps ReLU6."""
        kernel = weights[f"{name}.weight"]
        gain = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + EPSILON)
        bias = weights[f"{norm}.bias"] - gain * weights[f"{norm}.running_mean"]
        # TensorFlow's "same" padding puts an odd pixel at the bottom and the right.
        before, odd = divmod(kernel.shape[2] - stride, 2)
        pads, groups = [before, before, before + odd, before + odd], 1
        if kernel.shape[1] == 1:  # each channel by itself
            groups = len(kernel)
        shape = {"pads": pads, "strides": [stride] * 2, "group": groups}
        result = g.op("Conv", source, kernel * gain[:, None, None, None], bias, **shape)
        return g.op("Clip", result, 0.0, 6.0) if clips else result

    picture = g.input("picture", 1, 3, None, None)
    last, channels = convolve(picture, "_conv_stem", "_bn0", stride=2), 0
    for number, stride in enumerate(STRIDES):
        block, wide = f"_blocks.{number}.", last
        if number:
            wide = convolve(last, f"{block}_expand_conv", f"{block}_bn0")
        wide = convolve(wide, f"{block}_depthwise_conv", f"{block}_bn1", stride=stride)
        narrow = convolve(wide, f"{block}_project_conv", f"{block}_bn2", clips=False)
        before, channels = channels, len(weights[f"{block}_bn2.bias"])
        blocks.append(last := g.add(narrow, last) if stride == 1 and before == channels else narrow)
    return start_session(g.serialised(*(blocks[number] for number in BLOCKS)), threads=1)
