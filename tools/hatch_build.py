"""The hook by which Hatchling compiles the engine for a wheel or for an editable install."""

import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SCRIPT = str(Path(__file__).with_name("build_engine.py"))
engine = runpy.run_path(SCRIPT)


class EngineHook(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        """A checkout whose build is current needs no compiler."""
        return list(engine["requirements"]()) if engine["outdated"](engine["released_builds"]()) else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # The script's workers import it by name, so it runs as a program. It says why if it fails.
        if code := subprocess.run([sys.executable, SCRIPT]).returncode:
            sys.exit(code)
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"cp311-abi3-{platform}")
        for name in engine["released_builds"]():
            build_data["artifacts"].append(f"/solver/adacone/_engine/compiled/{name}/")
