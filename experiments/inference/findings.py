"""What an analysis has noticed, before it is put into words."""

from typing import Any


class Finding:
    """A `kind`, for which a report has a sentence, and the `facts` that fill that sentence."""

    def __init__(self, kind: str, **facts: Any) -> None:
        self.kind = kind
        self.facts = facts
