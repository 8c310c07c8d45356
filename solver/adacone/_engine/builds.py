"""Where the compiled modules are, which build of them to load, and whether it matches the sources.

The build script loads this file by itself, so it imports nothing from the package.
"""

import hashlib
import json
import os
from importlib import import_module
from pathlib import Path

ENGINE = "adacone._engine"
SOURCES = Path(__file__).parent
#: `baseline` runs on any processor of its architecture. `avx2` holds quicker versions of some of its
#: modules. `checked` has bounds checks, for the tests.
BUILDS = {name: SOURCES / "compiled" / name for name in ("baseline", "avx2", "checked")}


def digests() -> dict[str, str]:
    """A digest of each file that goes into a build."""
    paths = [*SOURCES.glob("*.pxd"), *SOURCES.glob("*.pyx")]
    paths += [source for path in paths if (source := path.with_suffix(".py")).exists()]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in sorted(paths)}


def record_of(build: str) -> Path:
    """The file that holds the digests from which a build was made."""
    return BUILDS[build] / "sources.json"


def built_from(build: str) -> dict[str, str]:
    """Those digests; none if there is no such build."""
    return json.loads(record_of(build).read_text()) if record_of(build).exists() else {}


def folders_to_load() -> list[Path]:
    """The folders to search for modules. The variable ADACONE_BUILD may name a build to use instead.

    A refusal is an ImportError whose `name` is the engine's, by which a command can tell it from a bug.
    """
    chosen = os.environ.get("ADACONE_BUILD")
    if chosen and chosen not in BUILDS:
        raise ImportError(f"ADACONE_BUILD must be one of {', '.join(BUILDS)}, not {chosen!r}", name=ENGINE)
    if chosen == "avx2" and not _has_avx2():
        raise ImportError("ADACONE_BUILD is avx2, which this processor cannot run", name=ENGINE)
    best = chosen or ("avx2" if record_of("avx2").exists() and _has_avx2() else "baseline")
    builds, sources = ["avx2", "baseline"] if best == "avx2" else [best], digests()
    for build in builds:
        built = built_from(build)
        # A source that has gone counts too, since its library would still be found and loaded.
        names = [*sources, *(name for name in built if name.endswith((".py", ".pxd", ".pyx")))]
        if changed := [name for name in names if built.get(name) != sources.get(name)]:
            cause = f"{changed[0]} has changed since it was compiled" if built else "it is not compiled"
            target = "checked-engine" if build == "checked" else "engine"
            raise ImportError(
                f"adacone's engine cannot be loaded, because {cause}. "
                f"Run `make {target}` in the checkout, or install adacone again",
                name=ENGINE,
            )
    return [BUILDS[build] for build in builds]


def _has_avx2() -> bool:
    """NumPy has asked the processor and the operating system already."""
    features = getattr(import_module("numpy._core._multiarray_umath"), "__cpu_features__", {})
    return bool(features.get("AVX2") and features.get("FMA3"))
