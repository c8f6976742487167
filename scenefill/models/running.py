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
from scenefill.process import return_freed_memory

if TYPE_CHECKING:
    from scenefill.models.graph import Graph

_MEAN, _DEVIATION = np.array([(123.675, 116.28, 103.53), (58.395, 57.12, 57.375)], np.float32)


class Network:
    """One graph of a model. It is loaded at its first call, and threads may share it."""

    def __init__(
        self, model: Model, write: Callable[[Graph], bytes], *, int8: bool, is_large: bool = False
    ) -> None:
        """A large network takes all the cores, and gives back its working memory after each call.

        For the others, the workers are the parallelism.
        """
        self.model, self.write, self.int8 = model, write, int8
        self.threads = cv2.getNumberOfCPUs() if is_large else 1
        self._is_large = is_large
        self._session: Any = None
        self._loading = threading.Lock()

    def load(self) -> None:
        with self._loading:
            if not self._session:
                self._session = start_session(self._graph(), self.threads)
                return_freed_memory()

    def __call__(self, **inputs: Floats) -> list[Floats]:
        self.load()
        import onnxruntime

        options = onnxruntime.RunOptions()
        if self._is_large:
            options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        return self._session.run(None, inputs, options)

    def _graph(self) -> Path | bytes:
        """Return the cached file if there can be one, since a session holds on to any bytes."""
        weights = weights_file(self.model)
        code = (Path(inspect.getfile(self.write)), Path(__file__).with_name("graph.py"))
        causes = f"{self.model.sha256}{self.int8}".encode() + b"".join(map(Path.read_bytes, code))
        kind, folder = f"{self.model.name}{self.write.__name__}", cache_folder() / "graphs"

        def path_of(graph: bytes) -> Path:
            return folder / f"{kind}-{crc32(causes):08x}-{crc32(graph):08x}.onnx"

        for cached in folder.glob(f"{kind}-*.onnx"):
            with suppress(OSError):
                if cached == path_of(cached.read_bytes()):
                    return cached

        from safetensors.numpy import load_file

        from scenefill.models.graph import Graph

        graph = self.write(Graph(load_file(weights), int8=self.int8))
        with suppress(OSError):  # with no cache, each process builds it
            folder.mkdir(parents=True, exist_ok=True)
            path = path_of(graph)
            for older in set(folder.glob(f"{kind}-*.onnx")) - {path}:
                older.unlink()
            write_atomically(path, graph)
            return path
        return graph


def start_session(graph: Path | bytes, threads: int) -> Any:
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
