"""The pretrained models: where each comes from, and what it is for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    name: str
    repository: str  # on Hugging Face
    revision: str
    sha256: str  # of its `model.safetensors`
    size: int  # bytes
    licence: str
    job: str

    @property
    def megabytes(self) -> int:
        return round(self.size / 1e6)

    def __str__(self) -> str:
        return f"{self.name} ({self.megabytes} MB)"


DINOV2 = Model(
    "dinov2-small",
    "facebook/dinov2-small",
    "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
    88_249_960,
    "Apache-2.0",
    "knows places, and where people, vehicles and animals are",
)
DETR = Model(
    "detr-resnet-50",
    "facebook/detr-resnet-50",
    "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b",
    "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81",
    166_587_896,
    "Apache-2.0",
    "finds and names objects",
)
SAM = Model(
    "sam-vit-base",
    "facebook/sam-vit-base",
    "70c1a07f894ebb5b307fd9eaaee97b9dfc16068f",
    "892c410e496344e527255ccdcb2cb7244a609acb5389c7c4fdba1288f861c579",
    374_979_480,
    "Apache-2.0",
    "outlines an object, from a box or a click",
)
MODELS = {model.name: model for model in (DINOV2, DETR, SAM)}
