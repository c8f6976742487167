"""Run the three models in PyTorch, on one core, as `networks.py` asks.

This runs in an environment of its own, which has PyTorch and `transformers` but not scenefill.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
import transformers
from safetensors.torch import load_file, save_file
from torch.nn.functional import interpolate

SAM_SIZE = 672


def loaded(kind: Any, config: Any, weights: dict[str, Any]) -> Any:
    """`from_pretrained` knows how the published names map to those of its own version."""
    with TemporaryDirectory() as folder:
        save_file({k: v.contiguous() for k, v in weights.items()}, f"{folder}/model.safetensors")
        model, report = kind.from_pretrained(folder, config=config, output_loading_info=True)
    assert not report["missing_keys"], report["missing_keys"]
    return model.eval()


def dinov2(weights: dict[str, Any]) -> Callable[..., list[Any]]:
    config = transformers.Dinov2Config(hidden_size=384, num_attention_heads=6, image_size=518)
    model = loaded(transformers.Dinov2Model, config, weights)
    return lambda picture: [model(picture).last_hidden_state]


def detr(weights: dict[str, Any]) -> Callable[..., list[Any]]:
    """Its published backbone needs `timm`, so the same weights go into transformers' ResNet."""
    root, parts = "conv_encoder.model.", {"conv": "convolution", "bn": "normalization"}

    def renamed(name: str) -> str:
        name = name.replace("downsample.0", "shortcut.convolution")
        name = name.replace("downsample.1", "shortcut.normalization")
        name = re.sub(
            rf"{root}(conv|bn)1", lambda m: f"{root}embedder.embedder.{parts[m[1]]}", name
        )
        name = re.sub(r"\.(conv|bn)(\d)", lambda m: f".layer.{int(m[2]) - 1}.{parts[m[1]]}", name)
        return re.sub(r"layer(\d)\.", lambda m: f"encoder.stages.{int(m[1]) - 1}.layers.", name)

    backbone = transformers.ResNetConfig(out_features=["stage4"])
    config = transformers.DetrConfig(backbone_config=backbone, num_labels=91)
    own = {renamed(name): value for name, value in weights.items()}
    model = loaded(transformers.DetrForObjectDetection, config, own)

    def run(picture: Any) -> list[Any]:
        found = model(picture)
        return [found.logits.softmax(-1), found.pred_boxes]

    return run


def sam(weights: dict[str, Any]) -> Callable[..., list[Any]]:
    """The position tables are resized, as they are in scenefill."""
    grid = SAM_SIZE // 16
    table = weights["vision_encoder.pos_embed"].permute(0, 3, 1, 2)
    resized = interpolate(table, (grid, grid), mode="bicubic")
    weights["vision_encoder.pos_embed"] = resized.permute(0, 2, 3, 1)
    for name, value in weights.items():
        if "rel_pos" in name and len(value) == 127:
            weights[name] = interpolate(value.T[None], 2 * grid - 1, mode="linear")[0].T
    sizes = {"image_size": SAM_SIZE}
    config = transformers.SamConfig(vision_config=sizes, prompt_encoder_config=sizes)
    model = loaded(transformers.SamModel, config, weights)

    def run(picture: Any, box: Any, click: Any) -> list[Any]:
        seen = {"image_embeddings": model.get_image_embeddings(picture)}
        # It moves each corner to the middle of a pixel.
        boxed = model(**seen, input_boxes=box[None, None] - 0.5)
        clicked = model(**seen, input_points=click[None, None, None])
        return [torch.cat([boxed.pred_masks[0, 0], clicked.pred_masks[0, 0]])]

    return run


def main(name: str, weights: str, folder: Path) -> None:
    """Answer each `in-N.npz` with an `out-N.npz`, and print the seconds that each took."""
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    run, seconds = {"dinov2": dinov2, "detr": detr, "sam": sam}[name](load_file(weights)), []
    for number, path in enumerate(sorted(folder.glob("in-*.npz"))):
        inputs = {key: torch.tensor(value) for key, value in np.load(path).items()}
        for _ in range(1 if number else 2):  # the first call warms up
            start = time.perf_counter()
            outputs = run(**inputs)
        seconds.append(time.perf_counter() - start)
        np.savez(folder / path.name.replace("in-", "out-"), *(each.numpy() for each in outputs))
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
