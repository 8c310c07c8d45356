"""The compiled engine: everything between a problem's arrays and its checked answer.

Each module is annotated Python. The header beside it (`.pxd`) gives Cython the C types, and says which
functions run without the GIL. docs/architecture.md has a map of the modules, and says how to work on them.
"""

from adacone._engine.builds import folders_to_load

__path__ = [*map(str, folders_to_load()), *__path__]
