"""The mean field: ODEs, PDEs, maps, equilibria, linear noise and the master equation.

The public names are listed in `__init__.pyi`, and load on first use.
"""

try:
    from sympatry.face import attach
except Exception:  # a user's own sympatry.py may hide ours, which is then found by its path
    import runpy

    runpy.run_path(f"{__path__[0]}/../sympatry/face.py")["refuse_if_hidden"]("sympatry")
    raise

__getattr__, __dir__, __all__ = attach(__name__)
