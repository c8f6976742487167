"""Running a network in ONNX Runtime. Its graph is built once, and then kept in the user's cache."""

from __future__ import annotations

import inspect
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np
from isal.isal_zlib import crc32

from scenefill.arrays import Bytes, Floats
from scenefill.files import write_atomically
from scenefill.models.folder import cache_folder, weights_file
from scenefill.models.table import Model

if TYPE_CHECKING:
    from scenefill.models.graph import Graph

_MEAN, _DEVIATION = np.array([(123.675, 116.28, 103.53), (58.395, 57.12, 57.375)], np.float32)


class Network:
    """One graph of a model. It is loaded at its first call, and threads may share it."""

    def __init__(
        self, model: Model, write: Callable[[Graph], bytes], *, int8: bool, is_large: bool = False
    ) -> None:
        """A large network takes all the cores. For the others, the workers are the parallelism."""
        self.model, self.write, self.int8 = model, write, int8
        self.threads = cv2.getNumberOfCPUs() if is_large else 1
        self._session: Any = None
        self._loading = threading.Lock()

    def load(self) -> None:
        with self._loading:
            self._session = self._session or start_session(self._graph(), self.threads)

    def __call__(self, **inputs: Floats) -> list[Floats]:
        self.load()
        return self._session.run(None, inputs)

    def _graph(self) -> bytes:
        weights = weights_file(self.model)
        code = (Path(inspect.getfile(self.write)), Path(__file__).with_name("graph.py"))
        causes = f"{self.model.sha256}{self.int8}".encode() + b"".join(map(Path.read_bytes, code))
        kind = f"{self.model.name}{self.write.__name__}"
        path = cache_folder() / "graphs" / f"{kind}-{crc32(causes):08x}.bin"
        with suppress(OSError), path.open("rb") as file:
            checksum, graph = file.read(4), file.read()
            if crc32(graph).to_bytes(4) == checksum:
                return graph

        from safetensors.numpy import load_file

        from scenefill.models.graph import Graph

        graph = self.write(Graph(load_file(weights), int8=self.int8))
        with suppress(OSError):  # with no cache, each process builds it
            path.parent.mkdir(parents=True, exist_ok=True)
            for older in path.parent.glob(f"{kind}-*.bin"):
                older.unlink()
            write_atomically(path, crc32(graph).to_bytes(4) + graph)
        return graph


def start_session(graph: bytes, threads: int) -> Any:
    # Unless told so before it is imported, ONNX Runtime reports each use to its maker.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # for its older versions, on Windows
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would keep a plan for every size of picture
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
    session.disable_fallback()
    return session


def normalised(srgb: Bytes) -> Floats:
    """Return a picture as networks that began on ImageNet take it: 1 × 3 × rows × columns."""
    return np.ascontiguousarray(np.moveaxis((srgb - _MEAN) / _DEVIATION, 2, 0)[None])
