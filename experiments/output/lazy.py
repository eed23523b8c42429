"""Matplotlib, loaded on first use, since it adds a quarter to a script's start-up time.

Files that draw take `mpl` from here, and so can be imported like any other.
"""

from typing import TYPE_CHECKING, Any

__all__ = ["Artist", "Axes", "Figure", "mpl"]

if TYPE_CHECKING:
    import matplotlib as mpl
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:

    class _OnFirstUse:
        def __getattr__(self, name: str) -> Any:
            import matplotlib.figure  # It brings every part that we use.

            return getattr(matplotlib, name)

    mpl, Artist, Axes, Figure = _OnFirstUse(), Any, Any, Any
