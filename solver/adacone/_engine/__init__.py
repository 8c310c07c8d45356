"""The compiled engine: everything between a problem's arrays and its checked answer.

*Array code* is the rest of the solver, which is Python over NumPy's or CuPy's arrays. A *form* is a problem
in standard form. *Predicted seconds* come from the fixed cost model in `terms`, and never from the clock.

Each module is annotated Python. The header beside it (`.pxd`) gives Cython the C types, and says which
functions run without the GIL. docs/architecture.md has a map of the modules, and says how to work on them.
"""

from adacone._engine.builds import folders_to_load

__path__ = [*map(str, folders_to_load()), *__path__]
