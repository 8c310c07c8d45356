"""The adacone-bench command."""

import argparse
import contextlib
import logging
import os
import sys
import textwrap
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import hydra
from hydra._internal.utils import get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

import adacone
from adacone_bench import config as conf
from adacone_bench.data import manifest
from adacone_bench.errors import FetchError, UsageError
from adacone_bench.running.runner import run_jobs
from adacone_bench.settings import Plan, plan

RESUME = "finished runs are stored, downloads are kept, and the same command resumes"
#: The name that was settled for each job of a sweep, by its number and its overrides.
Names = dict[tuple[object, ...], str]
log = logging.getLogger(__name__)


def main() -> int:
    _allow_lazy_help()
    if "--version" in sys.argv[1:]:  # Hydra would give its own
        print(f"adacone-bench {adacone.__version__}")
        return 0
    return _exit_code(lambda: _dispatch(get_args_parser().parse_intermixed_args()))


def run_in_turn(commands: list[list[str]]) -> int:
    """Check several lists of overrides, run them one after another, and gather the results."""
    quoted = [[conf.quote_text(text, sweeping=False) for text in command] for command in commands]
    return _exit_code(lambda: _run_and_publish(quoted, None))


def _exit_code(action: Callable[[], None]) -> int:
    logging.basicConfig(format="adacone-bench: %(message)s")
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # a sweep turns on every library's log
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        action()
    except (UsageError, HydraException) as error:
        return _fail(2, str(error))
    except OSError as error:
        return _fail(1, f"{error} ({RESUME})")
    except KeyboardInterrupt:
        return _fail(130, f"interrupted ({RESUME})")
    return 0


def _allow_lazy_help() -> None:
    """From Python 3.14, argparse checks each help text, and rejects the lazy one that Hydra 1.3 gives it."""
    check = getattr(argparse.ArgumentParser, "_check_help", None)
    if check is None:
        return

    def check_text(parser: argparse.ArgumentParser, action: argparse.Action) -> None:
        if isinstance(action.help, str):
            check(parser, action)

    setattr(argparse.ArgumentParser, "_check_help", check_text)  # noqa: B010  (absent before 3.14)


def _fail(code: int, message: str) -> int:
    print("adacone-bench:", " ".join(message.split()), file=sys.stderr)
    return code


def _dispatch(arguments: argparse.Namespace) -> None:
    plugins = Path(arguments.config_dir).resolve() if arguments.config_dir else None
    overrides = [conf.quote_text(text, arguments.multirun) for text in arguments.overrides]
    flags = [word for word in sys.argv[1:] if word not in arguments.overrides]
    if arguments.config_path or arguments.config_name:
        raise UsageError(
            "--config-path and --config-name are not supported; add your files with --config-dir"
        )
    if any(getattr(arguments, flag) for flag in ("help", "hydra_help", "cfg", "info", "shell_completion")):
        _hand_to_hydra([*flags, *overrides], plugins, {})
        return
    if not arguments.multirun and any(text.startswith("hydra/launcher=") for text in overrides):
        raise UsageError("a launcher runs only sweeps; add -m")

    if arguments.multirun:
        sweep = conf.sweep(overrides, plugins)
        _run_and_publish(sweep, plugins, lambda names: _hand_to_hydra([*flags, *overrides], plugins, names))
    else:
        _run_and_publish([overrides], plugins)


def _run_and_publish(
    commands: list[list[str]], plugins: Path | None, launch: Callable[[Names], None] | None = None
) -> None:
    """Every command is checked before any is run, here or by `launch`."""
    clock = OmegaConf.create()
    configs = [conf.compose(command, plugins, number, clock) for number, command in enumerate(commands)]
    plans = [(plan(config, plugins), config) for config in configs]
    included = {work.name: _included(config["include"]) for work, config in plans}
    earlier = {work.name: _earlier(config["compare"], work.name) for work, config in plans}
    unfetched = _fetch(plans)
    try:
        if launch:
            launch({_job_key(number, commands[number]): work.name for number, (work, _) in enumerate(plans)})
        else:
            for work, config in plans:
                _run(work, config)
    except (KeyboardInterrupt, OSError):
        from adacone_bench.table import write_csv

        for name in included:
            with contextlib.suppress(OSError, UsageError):
                write_csv([Path("results", name), *included[name]])
        raise
    from adacone_bench.publish import publish  # pandas and matplotlib load only once there is work for them

    full_tables = any(config["full_tables"] for config in configs)
    for name, others in included.items():
        print(publish([Path("results", name), *others], Path("plots", name), earlier[name], full_tables))
    if unfetched:
        raise FetchError(unfetched)


def _fetch(plans: list[tuple[Plan, conf.Config]]) -> str:
    """Download the public files that the jobs need. Returns a sentence on any that could not be had."""
    failed = {}
    for work, config in plans:
        if files := [file for file in _public_files(work, config).values() if file.address not in failed]:
            from adacone_bench.data.fetch import fetch

            for file, reason in fetch(files, config["data_mirror"]).items():
                failed[file.address] = f"{file.collection}/{file.name}: {reason}"
                if len(failed) <= 5:
                    log.warning("cannot fetch %s", failed[file.address])
    if not failed:
        return ""
    sentence = f"{len(failed)} of the files could not be fetched, such as {next(iter(failed.values()))}"
    if not any(
        job.instance.path is None or Path(job.instance.path).is_file()
        for work, _ in plans
        for job in work.jobs
    ):
        raise FetchError(sentence)
    return sentence


def _public_files(work: Plan, config: conf.Config) -> dict[str, manifest.PublicFile]:
    """Those that the jobs read, by their place in the cache."""
    paths = {job.instance.path for job in work.jobs} - {None} if config["data_dir"] is None else set()
    every = (file for files in manifest.collections().values() for file in files)
    return {str(file.path): file for file in every if str(file.path) in paths} if paths else {}


def _included(value: object) -> list[Path]:
    entries = value if isinstance(value, list) else [value]
    return [_results_folder("include", Path(str(entry)).expanduser()) for entry in entries]


def _earlier(value: object, name: str) -> Path | None:
    """The folder of `compare`, which is a run's name or a path."""
    if value is None:
        return None
    named = Path("results", str(value))
    folder = named if (named / "runs").is_dir() else Path(str(value)).expanduser()
    if Path("results", name).resolve() in (named.resolve(), folder.resolve()):
        raise UsageError(f"compare={value} is this run itself; give the new run another name")
    return _results_folder("compare", folder)


def _results_folder(key: str, folder: Path) -> Path:
    if not (folder / "runs").is_dir():
        present = ", ".join(sorted(path.parent.as_posix() for path in Path("results").glob("*/runs")))
        raise UsageError(f"{key}: {folder} is not a results folder; here there are: {present or 'none'}")
    return folder


def _run(work: Plan, config: conf.Config) -> None:
    absent = {path for path, file in _public_files(work, config).items() if not file.path.is_file()}
    jobs = [
        replace(job, skip="its file could not be fetched") if job.instance.path in absent else job
        for job in work.jobs
    ]
    if jobs:
        limits = {key: config[key] for key in ("memory_limit_gib", "setup_limit", "machine")}
        run_jobs(jobs, Path("results", work.name), config=work.record, progress=True, **limits)


def _job_key(number: int, overrides: list[str]) -> tuple[object, ...]:
    return number, *(text for text in overrides if not text.lstrip("+~").startswith(("hydra.", "hydra/")))


def _hand_to_hydra(words: list[str], plugins: Path | None, names: Names) -> None:
    """For sweeps, which Hydra's launchers run, and for Hydra's own flags."""
    conf.use_plugins(plugins)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # errors come back to `main`
    sys.argv[1:] = words

    def task(config: DictConfig) -> None:
        _sweep_job(config, plugins, names)

    try:
        hydra.main(str(conf.conf_folder()), "config", version_base="1.3")(task)()
    except RuntimeError as error:  # how submitit reports a missing cluster, or a job that died
        raise OSError(f"the sweep failed: {textwrap.shorten(str(error), 600)}") from error


def _sweep_job(config: DictConfig, plugins: Path | None, names: Names) -> None:
    """The job keeps the name and the folder that the command began with, as its results are sought there."""
    conf.use_plugins(plugins)
    own = HydraConfig.get()
    as_typed = cast(list[str], OmegaConf.to_container(own.overrides.task, resolve=False))
    if name := names.get(_job_key(own.job.num, as_typed)):
        config.name = name
    resolved = conf.resolved(config)
    with contextlib.chdir(own.runtime.cwd):
        _run(plan(resolved, plugins), resolved)
