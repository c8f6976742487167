"""Following a query while it runs."""

from collections.abc import Iterator

from scenefill.completion.results import Draft


class Watcher:
    """Is told what a query does. This one takes no interest."""

    def enter(self, stage: str) -> None:
        pass

    def follow(self, drafts: Iterator[Draft]) -> Iterator[Draft]:
        """Return the same drafts, which the workers are making."""
        return drafts
