"""Train the network that predicts a hole's layout, and write it as ONNX.

It needs PyTorch, NumPy and onnx, and nothing of scenefill. EXAMPLES comes from
`benchmarks.fitting.layouts`. The network is a U-Net that corrects a smooth fill. Scenes are alike
along a row, so it also sees the means of rows and columns, and its coarsest level has attention.
"""

import argparse
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

CHANNELS, CELLS = 8, 64
WIDTHS = (32, 64, 112)  # at 32, 16 and 8 cells a side
MIDDLE, SCALE = 128, 50  # levels
WEIGHTS = torch.tensor([2, 2, 2, 1, 0.4, 0.4, 0.4, 0.4]).view(1, -1, 1, 1)  # in the loss
BATCH, RATE, MOMENTUM, DECAY = 24, 3e-3, 0.95, 0.03
MIRRORED = [0, 1, 2, 3, 4, 7, 6, 5]  # the two slanted edges change places


class Convolution(nn.Module):  # type: ignore[misc]
    """Its weights are a matrix, since the optimiser takes nothing else."""

    def __init__(self, given: int, made: int, side: int = 1, stride: int = 1, gain: float = 1):
        super().__init__()
        count = given * side**2
        self.weight = nn.Parameter(gain * torch.randn(made, count) / count**0.5)
        self.bias = nn.Parameter(torch.zeros(made))
        self.shape, self.stride, self.padding = (made, side, side, given), stride, (side - 1) // 2

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight.view(self.shape).permute(0, 3, 1, 2)
        return functional.conv2d(x, weight, self.bias, self.stride, self.padding)


class Residual(nn.Module):  # type: ignore[misc]
    def __init__(self, width: int, second_side: int = 3) -> None:
        super().__init__()
        self.first = Convolution(width, width, 3)
        self.rows, self.columns = (Convolution(width, width, gain=0.3) for _ in range(2))
        self.second = Convolution(width, width, second_side, gain=0.1)

    def forward(self, x: Tensor) -> Tensor:
        means = self.rows(x.mean(3, keepdim=True)) + self.columns(x.mean(2, keepdim=True))
        return x + self.second(functional.relu(self.first(x) + means))


class Attention(nn.Module):  # type: ignore[misc]
    def __init__(self, width: int, side: int) -> None:
        super().__init__()
        self.places = nn.Parameter(0.3 * torch.randn(1, side**2, width))
        self.before, self.between = nn.LayerNorm(width), nn.LayerNorm(width)
        self.split, self.join = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.mix = nn.Sequential(
            nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )

    def forward(self, x: Tensor) -> Tensor:
        tokens = x.flatten(2).transpose(1, 2)
        heads = self.split(self.before(tokens) + self.places).view(*tokens.shape[:2], 3, 4, -1)
        seen = functional.scaled_dot_product_attention(*heads.permute(2, 0, 3, 1, 4).unbind())
        tokens = tokens + self.join(seen.transpose(1, 2).flatten(2))
        return (tokens + self.mix(self.between(tokens))).transpose(1, 2).reshape(x.shape)


def halved(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2)


def doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0, mode="bilinear")


def filled_smoothly(sums: Tensor, shares: Tensor, side: int = CELLS) -> Tensor:
    """Fill what is unknown from the level above, which is filled likewise."""
    means = sums / shares.clamp(min=1e-6)
    if side == 1:
        return means
    above = filled_smoothly(halved(sums), halved(shares), side // 2)
    trust = (2 * shares).clamp(max=1)
    return trust * means + (1 - trust) * doubled(above)


class Network(nn.Module):  # type: ignore[misc]
    """From the known cells and their mask, to all the cells and the doubt about their colour."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = WIDTHS
        self.fine = nn.Sequential(Convolution(CHANNELS + 1, fine, 4, 2), Residual(fine))
        self.middle = nn.Sequential(Convolution(fine, middle, 2, 2), Residual(middle))
        self.coarse = nn.Sequential(
            Convolution(middle, coarse, 2, 2),
            *(layer for _ in range(2) for layer in (Attention(coarse, 8), Residual(coarse, 1))),
            Convolution(coarse, middle),
        )
        self.middle_again = nn.Sequential(Residual(middle), Convolution(middle, fine))
        self.fine_again = nn.Sequential(Residual(fine), Convolution(fine, 16))
        self.beside = Convolution(CHANNELS + 1, 16, 3)
        self.last = Convolution(16, CHANNELS + 1, gain=0.05)

    def forward(self, cells: Tensor) -> Tensor:
        known = cells[:, CHANNELS:]
        smooth = filled_smoothly((cells[:, :CHANNELS] - MIDDLE) / SCALE * known, known)
        given = torch.cat([smooth, known], 1)
        fine = self.fine(given)
        middle = self.middle(fine)
        middle = self.middle_again(middle + doubled(self.coarse(middle)))
        fine = self.fine_again(fine + doubled(middle))
        made = self.last(functional.relu(doubled(fine) + self.beside(given)))
        return SCALE * (made + functional.pad(smooth + MIDDLE / SCALE, (0, 0, 0, 0, 0, 1)))


def batch_of(layouts: Tensor, masks: Tensor) -> tuple[Tensor, Tensor]:
    """Return random layouts in another light, and which of their cells are known."""
    truth = layouts[torch.randint(len(layouts), (BATCH,))].permute(0, 3, 1, 2).float()
    if torch.rand(()) < 0.5:
        truth = truth[:, MIRRORED].flip(3)
    truth[:, :3] += torch.randn(BATCH, 3, 1, 1) * torch.tensor([8, 3, 3]).view(3, 1, 1)
    known = masks[torch.randint(len(masks), (BATCH,))][:, None].float()
    return truth.contiguous(memory_format=torch.channels_last), known


def loss_of(network: Network, truth: Tensor, known: Tensor) -> Tensor:
    """An absolute error asks for the median, which keeps to one material where a mean would mix."""
    made = network(torch.cat([truth, known], 1).contiguous(memory_format=torch.channels_last))
    error = (made[:, :CHANNELS] - truth) * (1 - known)
    colour = error[:, :1]
    slopes = colour.diff(dim=2).abs().mean() + colour.diff(dim=3).abs().mean()
    wrong = error[:, :3].detach().abs().sum(1, keepdim=True)
    doubt = ((made[:, CHANNELS:] - wrong) * (1 - known)).square().mean() / SCALE
    return ((WEIGHTS * error.abs()).sum(1).mean() + slopes + 0.1 * doubt) / SCALE


def orthogonalised(matrix: Tensor) -> Tensor:
    """Bring a matrix's singular values near to 1, by five Newton–Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    x = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def train(network: Network, layouts: Tensor, masks: Tensor, steps: int) -> Iterator[float]:
    """Yield each step's loss. The matrices learn by Muon, and the rest by Adam.

    PyTorch's own Muon works in bfloat16, which most processors have to emulate.
    """
    matrices = [each for each in network.parameters() if each.ndim == 2 and min(each.shape) > 16]
    momenta = [torch.zeros_like(each) for each in matrices]
    others = [each for each in network.parameters() if all(each is not m for m in matrices)]
    adam = torch.optim.Adam(others, betas=(0.9, 0.98))
    for step in range(1, steps + 1):
        network.zero_grad()
        (loss := loss_of(network, *batch_of(layouts, masks))).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        rate = adam.param_groups[0]["lr"] = RATE * min(step / 50, 1, 1.5 * (1 - step / steps))
        adam.step()
        for matrix, momentum in zip(matrices, momenta, strict=True):
            momentum.mul_(MOMENTUM).add_(matrix.grad)
            change = (
                0.2 * max(matrix.shape) ** 0.5 * orthogonalised(matrix.grad + MOMENTUM * momentum)
            )
            matrix.data -= rate * (change + DECAY * matrix.data)
        yield loss.item()


def export(network: Network, path: Path) -> None:
    """The file holds the weights in half precision, and widens them when it is loaded."""
    example, file = (torch.zeros(1, CHANNELS + 1, CELLS, CELLS),), io.BytesIO()
    torch.onnx.export(network, example, file, input_names=["cells"], opset_version=17, dynamo=False)
    model = onnx.load_from_string(file.getvalue())
    for weight in model.graph.initializer:
        if weight.data_type == onnx.TensorProto.FLOAT:
            name, values = weight.name, onnx.numpy_helper.to_array(weight).astype(np.float16)
            weight.CopyFrom(onnx.numpy_helper.from_array(values, f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    onnx.save(model, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=5000)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    examples, network = np.load(arguments.examples), Network()
    layouts, masks = (torch.from_numpy(examples[name]) for name in ("layouts", "known"))
    losses = train(network, layouts, masks, arguments.steps)
    while latest := list(islice(losses, 250)):
        print(f"loss {np.mean(latest):.4f}", flush=True)
        export(network, arguments.out)


if __name__ == "__main__":
    main()
