"""EfficientNet-Lite0 (Tan and Le 2019), trained on ImageNet, as far as its block 10.

The graph is put together from the weights on first use, and ONNX Runtime runs it on one thread.
"""

import os
import threading
from functools import cache
from typing import Any

import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.network.weights import read_weights

STRIDES = (1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1)  # of each block, after the stem's 2
CELL = 16  # px: the side of a cell in the last block
EPSILON = 1e-3  # of batch normalisation

_OPSET, _IR_VERSION = 13, 7

_starting = threading.Lock()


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
    # Unless told so before it is imported, ONNX Runtime reports each use to its maker.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # for its older versions, on Windows
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # Dask supplies the parallelism
    options.enable_mem_pattern = False  # it would keep a plan for every size of picture
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(_model(blocks), options, ["CPUExecutionProvider"])


def _model(blocks: tuple[int, ...]) -> bytes:
    from onnx import TensorProto, helper, numpy_helper

    weights, nodes = read_weights(), list[Any]()
    constants = {"zero": np.array(0, np.float32), "six": np.array(6, np.float32)}

    def add(operator: str, *inputs: str, **attributes: Any) -> str:
        nodes.append(helper.make_node(operator, inputs, [f"node{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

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
    outputs = []
    for number, stride in enumerate(STRIDES):
        block, wide = f"_blocks.{number}.", last
        if number:
            wide = convolve(last, f"{block}_expand_conv", f"{block}_bn0")
        wide = convolve(wide, f"{block}_depthwise_conv", f"{block}_bn1", stride=stride)
        narrow = convolve(wide, f"{block}_project_conv", f"{block}_bn2", clips=False)
        keeps_shape = stride == 1 and channels == len(constants[f"{block}_bn2"])
        last = add("Add", narrow, last) if keeps_shape else narrow
        channels = len(constants[f"{block}_bn2"])
        outputs.append(last)
    graph = helper.make_graph(
        nodes,
        "efficientnet-lite0",
        [helper.make_tensor_value_info("picture", TensorProto.FLOAT, [1, 3, "rows", "columns"])],
        [helper.make_tensor_value_info(outputs[n], TensorProto.FLOAT, None) for n in blocks],
        [numpy_helper.from_array(array, name) for name, array in constants.items()],
    )
    opsets = [helper.make_opsetid("", _OPSET)]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
    return model.SerializeToString()
