"""Compile the engine in place, and of its modules only those that a change has touched.

`make engine` runs this, and so does every install through the hook in `tools/hatch_build.py`.
"""

import argparse
import gc
import hashlib
import json
import os
import platform
import runpy
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ROOT / "solver/adacone/_engine"
builds = runpy.run_path(str(SOURCES / "builds.py"))
PACKAGE = builds["ENGINE"]
WINDOWS = sys.platform == "win32"

#: The modules whose loops are worth vectorising. They get a second build for AVX2, and may reorder sums.
VECTORISED = (
    "arrays",
    "matrix",
    "ldl",
    "panel",
    "splitting",
    "barrier",
    "tableau",
    "subproblem",
    "validation",
    "dense",
    "blocks",
    "gram",
    "lanczos",
)
#: The module that holds the code which Cython would otherwise copy into every other.
SHARED = "_cyutility"
DIRECTIVES = {
    "language_level": 3,
    **dict.fromkeys(("annotation_typing", "infer_types", "cdivision", "cpow"), True),
    **dict.fromkeys(("wraparound", "binding", "auto_pickle"), False),
}
#: Cython sizes every memoryview for one dimension less than this, and passes it by value. The engine has only
#: vectors. With Cython's default of 8, copying those 208 bytes is a large part of a small solve.
VIEW_DIMENSIONS = 2
#: The limited API of Python 3.11 lets one build serve every later version.
LIMITED_API = ("Py_LIMITED_API", "0x030B0000")
SUFFIX = ".pyd" if WINDOWS else ".abi3.so"


def released_builds() -> list[str]:
    """The builds that users run on this platform."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64") and sys.platform != "darwin"
    return ["baseline", "avx2"] if is_x86 else ["baseline"]


def requirements() -> list[str]:
    """What a build needs from the package index. Zig stands in where there is no C compiler."""
    return ["cython>=3.3,<4", "numpy>=2", "setuptools>=77", *([] if _has_compiler() else ["ziglang>=0.14"])]


def wanted_record(name: str) -> dict[str, str]:
    """What a current build records: a digest of each source, and one of the recipe for each library."""
    digests: dict[str, str] = builds["digests"]()
    modules = [SHARED, *(Path(file).stem for file in digests if not file.endswith(".pxd"))]
    for module in modules:
        if name != "avx2" or module in VECTORISED:
            options = _directives(name), VIEW_DIMENSIONS, _flags(module, name), LIMITED_API
            recipe = *options, sys.platform, platform.machine()
            digests[module + SUFFIX] = hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]
    return digests


def actual_record(name: str) -> dict[str, str]:
    """What a build has recorded, less any library that has gone since."""
    built, folder = builds["built_from"](name), builds["BUILDS"][name]
    return {file: built[file] for file in built if not file.endswith(SUFFIX) or (folder / file).exists()}


def outdated(names: list[str]) -> list[str]:
    return [name for name in names if actual_record(name) != wanted_record(name)]


def build(names: list[str]) -> None:
    """Bring these builds up to date. They must share their directives, as each module is translated once."""
    wanted = {name: wanted_record(name) for name in outdated(names)}
    if not wanted:
        return
    _prepare_the_compiler()
    _configure_cython()
    jobs = dict[str, list[str]]()
    for name, record in wanted.items():
        for module in _changed_modules(actual_record(name), record):
            jobs.setdefault(module, []).append(name)
        builds["BUILDS"][name].mkdir(parents=True, exist_ok=True)
        for file in builds["BUILDS"][name].glob("*" + SUFFIX):
            if file.name not in record:  # it would hide a module that is no longer compiled
                file.unlink()
    pending, failed = set(jobs), list[str]()
    _write_records(wanted, pending)
    print(f"Compiling {len(jobs)} of the engine's modules for {' and '.join(wanted)}", flush=True)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A process translates many modules, since starting Cython costs as much as translating one.
    with ProcessPoolExecutor(max(1, min(cores, len(jobs), 16)), initializer=_configure_cython) as pool:
        try:
            futures = {pool.submit(_compile, module, jobs[module]): module for module in jobs}
            for future in as_completed(futures):
                if future.result():
                    pending.remove(futures[future])
                    _write_records(wanted, pending)
                else:
                    failed.append(futures[future])
        finally:
            pool.shutdown(cancel_futures=True)
    if failed:
        sys.exit(f"adacone could not compile {', '.join(sorted(failed))}")


def _configure_cython() -> None:
    """It must come before the import of Cython's compiler, which reads the option then."""
    from Cython.Compiler import Options

    Options.buffer_max_dims = VIEW_DIMENSIONS


def _write_records(wanted: dict[str, dict[str, str]], pending: set[str]) -> None:
    """A record leaves out the modules still to be made. So a build that stops halfway cannot be loaded."""
    left_out = {module + suffix for module in pending for suffix in (".py", ".pyx", SUFFIX)}
    for name, record in wanted.items():
        draft = builds["record_of"](name).with_suffix(f".{os.getpid()}")
        draft.write_text(
            json.dumps({file: record[file] for file in record if file not in left_out}, indent=0)
        )
        draft.replace(builds["record_of"](name))


def _changed_modules(before: dict[str, str], record: dict[str, str]) -> list[str]:
    """The modules whose source or recipe has changed, or one of the headers that they read."""
    from Cython.Build.Dependencies import DependencyTree
    from Cython.Compiler.Main import Context
    from Cython.Compiler.Options import CompilationOptions, default_options

    changed = {file for file, digest in record.items() if before.get(file) != digest}
    context = Context([str(ROOT / "solver")], {}, options=CompilationOptions(default_options))
    tree = DependencyTree(context, quiet=True)
    sources = [_source(file.removesuffix(SUFFIX)) for file in record if file.endswith(SUFFIX)]
    sources = [source for source in sources if source.stem != SHARED]
    sources.sort(key=lambda source: -source.stat().st_size)  # the longest jobs start first
    reads = {SHARED: set[str]()}
    for source in sources:
        reads[source.stem] = {Path(each).name for each in tree.all_dependencies(str(source))}
    return [module for module, read in reads.items() if {*read, module + SUFFIX} & changed]


def _source(module: str) -> Path:
    typed = SOURCES / f"{module}.py"
    return typed if typed.exists() else typed.with_suffix(".pyx")


def _has_compiler() -> bool:
    """Whether the C compiler that setuptools would use can build a library. On Windows it must be MSVC."""
    if WINDOWS:
        return True
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <math.h>\nint probe(void) { return 0; }\n")
        try:
            done = subprocess.run([*command, "-shared", "-fPIC", "probe.c"], cwd=folder, capture_output=True)
        except OSError:
            return False
    return done.returncode == 0


def _prepare_the_compiler() -> None:
    """Point setuptools at Zig if there is no C compiler. If no build is possible, say what to install."""
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        sys.exit("adacone cannot be built for a free-threaded Python: install the ordinary build of Python")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        sys.exit("adacone cannot be built without Python's headers: install python3-dev or python3-devel")
    if not all(map(find_spec, ("Cython", "numpy", "setuptools"))):
        sys.exit("adacone cannot be built without some packages: pip install cython numpy setuptools")
    if not _has_compiler():
        zig = f"{shlex.quote(sys.executable)} -m ziglang cc -mcpu=baseline"  # its default is this very CPU
        link = "-undefined dynamic_lookup" * (sys.platform == "darwin")
        os.environ.update(CC=zig, LDSHARED=f"{zig} -shared {link}")
        if not _has_compiler():
            sys.exit("adacone cannot be built without a C compiler: install gcc, or pip install ziglang")
    if WINDOWS:
        from setuptools.errors import PlatformError

        try:
            _compiler().initialize()
        except PlatformError:
            sys.exit("adacone cannot be built without a C compiler: install the Microsoft C++ Build Tools")


@cache
def _compiler() -> Any:
    """Setuptools finds the compiler, with the flags and folders of this Python, for a build of nothing."""
    from setuptools import Distribution, Extension

    command = Distribution({"ext_modules": [Extension("none", [])]}).get_command_obj("build_ext")
    command.ensure_finalized()
    command.build_extensions = lambda: None
    command.run()
    return command.compiler


def _directives(name: str) -> dict[str, object]:
    """No build checks for None, since Cython then needs the GIL for such a line as `self.steps += 1`."""
    checks = dict.fromkeys(("boundscheck", "initializedcheck"), name == "checked")
    quiet = {"show_performance_hints": False} if name == "checked" else {}  # they all say to drop the checks
    return {**DIRECTIVES, **checks, "nonecheck": False, **quiet}


def _flags(module: str, name: str) -> list[str]:
    if WINDOWS:
        return ["/arch:AVX2"] * (name == "avx2")
    flags = ["-g0", "-w", "-fno-math-errno", "-fno-trapping-math", "-O1" if name == "checked" else "-O2"]
    if module in VECTORISED and name != "checked":
        flags += ["-O3", "-fassociative-math", "-fno-signed-zeros"]
    return [*flags, *(["-mavx2", "-mfma"] if name == "avx2" else [])]


def _translate(module: str, name: str, translated: Path) -> bool:
    from Cython.Compiler import Main, Options

    if module == SHARED:  # This changes Cython's global state, so it has a process to itself.
        directives = ",".join(f"{key}={value}" for key, value in _directives(name).items())
        program = (
            f"from Cython.Compiler import Options; Options.buffer_max_dims = {VIEW_DIMENSIONS}; "
            "from Cython.Compiler.Main import setuptools_main; setuptools_main()"
        )
        command = [sys.executable, "-c", program, "-X", directives, f"--generate-shared={translated}"]
        return subprocess.run(command).returncode == 0
    gc.set_threshold(200_000)  # Cython makes many objects and few cycles
    options = Options.CompilationOptions(Options.default_options, compiler_directives=_directives(name))
    options.shared_utility_qualified_name = f"{PACKAGE}.{SHARED}"
    options.include_path, options.output_file = [str(ROOT / "solver")], str(translated)
    return not Main.compile_single(str(_source(module)), options, f"{PACKAGE}.{module}").num_errors


def _compile(module: str, names: list[str]) -> bool:
    """Translate one module to C, and compile that for each of the named builds. False if either fails."""
    import numpy as np
    from setuptools.errors import CCompilerError

    with tempfile.TemporaryDirectory() as folder:
        translated, compiler = Path(folder, f"{module}.c"), _compiler()
        if not _translate(module, names[0], translated):
            return False
        for name in names:
            target = builds["BUILDS"][name] / (module + SUFFIX)
            target.unlink(missing_ok=True)  # a running program keeps the file that it has loaded
            try:
                objects = compiler.compile(
                    [str(translated)],
                    folder,
                    [LIMITED_API],
                    [np.get_include()],
                    extra_postargs=_flags(module, name),
                )
                # On Windows the limited API is in python3.lib, which lies in a folder that setuptools has
                # added. Naming the export keeps MSVC's by-products in the temporary folder.
                compiler.link_shared_object(
                    objects,
                    str(target),
                    libraries=["python3" if WINDOWS else "m"],
                    export_symbols=[f"PyInit_{module}"],
                )
            except CCompilerError as error:
                print(error, file=sys.stderr)
                return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checked", action="store_true", help="make the build with bounds checks instead")
    parser.add_argument("--requirements", action="store_true", help="only list what a build needs from pip")
    arguments = parser.parse_args()
    if arguments.requirements:
        print("\n".join(requirements()))
    else:
        build(["checked"] if arguments.checked else released_builds())


if __name__ == "__main__":
    main()
