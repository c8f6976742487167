import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from scenefill.models import onnx_format


def test_a_model_is_the_one_that_the_onnx_package_writes():
    kernel = np.arange(300 * 27, dtype=np.float32).reshape(3, 3, 3, 300).T
    constants = {"kernel": kernel, "six": np.array(6, np.float32)}
    settings, shape = {"group": 1, "pads": [0, 0, 1, 200]}, [1, 3, "rows", "columns"]
    ours = onnx_format.model(
        [onnx_format.node("Conv", ["in", "kernel"], "out", **settings)],
        [onnx_format.constant(name, values) for name, values in constants.items()],
        onnx_format.variable("in", shape),
        [onnx_format.variable("out")],
    )
    graph = helper.make_graph(
        [helper.make_node("Conv", ["in", "kernel"], ["out"], **settings)],
        "network",
        [helper.make_tensor_value_info("in", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("out", TensorProto.FLOAT, None)],
        [numpy_helper.from_array(values, name) for name, values in constants.items()],
    )
    theirs = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    assert onnx.load_from_string(ours) == theirs
