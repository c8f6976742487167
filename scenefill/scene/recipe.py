"""What the scene method adds to the paper. Each can be turned off, to measure what it gains."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Recipe:
    mirrors: bool = True  # search and use mirrored photos too
    tone: bool = True  # match the donor's colour and contrast to the context before the cut
    thrift: bool = True  # let the seam leave the hole only where that clearly pays
    collar: bool = True  # let the seam enter the hole, whose rim the photo then fills itself
    texture: bool = True  # redraw the fill from the query's own patches where they are close
    judge: bool = True  # order the results as all methods are, not by the paper's four terms
    keep_known: bool = False  # never let the seam leave the hole


DEFAULT = Recipe()
PAPER = Recipe(**{field.name: False for field in fields(Recipe)})
