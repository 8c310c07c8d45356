"""The adacone-bench command."""

import argparse
import contextlib
import logging
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from hydra._internal.utils import get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

import adacone
from adacone_bench import config as conf
from adacone_bench import sweeps, views
from adacone_bench.data import manifest
from adacone_bench.errors import FetchError, UsageError, terminable
from adacone_bench.jobs import digest
from adacone_bench.launching import Unfinished, hand_to_hydra
from adacone_bench.running.runner import Workplace, run_jobs
from adacone_bench.settings import RunPlan, plan
from adacone_bench.store import Store

RESUME = "finished runs are stored, downloads are kept, and the same command resumes"
#: The name and the swept values that were settled for each job of a sweep, by its number and its overrides.
Settled = dict[tuple[object, ...], tuple[str, sweeps.SweepPoint]]
log = logging.getLogger(__name__)


def main() -> int:
    return _exit_code(lambda: execute(sys.argv[1:]))


def run_in_turn(commands: list[list[str]]) -> int:
    """Check several lists of overrides, run them one after another, and gather the results."""
    quoted = [[conf.quote_text(text, sweeping=False) for text in command] for command in commands]
    return _exit_code(lambda: _run_and_publish(quoted, None))


def _exit_code(action: Callable[[], object]) -> int:
    logging.basicConfig(format="adacone-bench: %(message)s")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with terminable():
            action()
    except UsageError as error:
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


def execute(words: list[str]) -> list[str]:
    """Carry out a command line, and return the names of its runs."""
    if "--version" in words:  # Hydra would give its own
        print(f"adacone-bench {adacone.__version__}")
        return []
    _allow_lazy_help()
    try:
        return _dispatch(get_args_parser().parse_intermixed_args(words), words)
    except HydraException as error:
        raise UsageError(str(error)) from error


def _dispatch(arguments: argparse.Namespace, words: list[str]) -> list[str]:
    plugins = Path(arguments.config_dir).resolve() if arguments.config_dir else None
    overrides = [conf.quote_text(text, arguments.multirun) for text in arguments.overrides]
    for_hydra = [*(word for word in words if word not in arguments.overrides), *overrides]
    if arguments.config_path or arguments.config_name:
        raise UsageError(
            "--config-path and --config-name are not supported; add your files with --config-dir"
        )
    if any(getattr(arguments, flag) for flag in ("help", "hydra_help", "cfg", "info", "shell_completion")):
        conf.use_plugins(plugins)
        hand_to_hydra(for_hydra, lambda config: None)
        return []
    if arguments.multirun:
        return _run_and_publish(conf.sweep(overrides, plugins), plugins, for_hydra)
    if any(text.startswith("hydra/launcher=") for text in overrides):
        raise UsageError("a launcher runs only sweeps; add -m")
    return _run_and_publish([overrides], plugins)


def _run_and_publish(
    commands: list[list[str]], plugins: Path | None, sweep: list[str] | None = None
) -> list[str]:
    """Every command is checked before any is run: here, or by Hydra if they come from the words `sweep`."""
    clock = OmegaConf.create()
    configs = [conf.compose(command, plugins, number, clock) for number, command in enumerate(commands)]
    works = [plan(config, plugins, command) for config, command in zip(configs, commands, strict=True)]
    points = [sweeps.SweepPoint({})] * len(works)
    if sweep:
        places = [(work.name, config["machine"]) for work, config in zip(works, configs, strict=True)]
        points = sweeps.points(commands, [work.jobs for work in works], places)
    works = [work.at(point) for work, point in zip(works, points, strict=True)]
    for caution in dict.fromkeys(caution for work in works for caution in work.cautions):
        if all(caution in work.cautions for work in works if work.jobs):
            log.warning("%s", caution)
    plans = list(zip(works, configs, strict=True))
    shown = {
        work.name: _view(work, config, command)
        for (work, config), command in zip(plans, commands, strict=True)
    }
    unfetched, unfinished = _fetch(plans), None
    try:
        for work, command in zip(works, commands, strict=True):
            if work.jobs:
                Store(Path("results", work.name)).begin(_identify(command), work.jobs)
        with contextlib.closing(Workplace()) as workplace:
            if sweep:
                keys = [_job_key(number, command) for number, command in enumerate(commands)]
                settled = {
                    key: (work.name, point) for key, work, point in zip(keys, works, points, strict=True)
                }
                hand_to_hydra(sweep, _sweep_task(plugins, settled, workplace))
                for work, command in zip(
                    works, commands, strict=True
                ):  # a sweeper may have chosen other jobs
                    Store(Path("results", work.name)).finish(_identify(command))
            else:
                for (work, config), command in zip(plans, commands, strict=True):
                    _run(work, config, command, workplace)
    except Unfinished as error:
        unfinished = error
    except (KeyboardInterrupt, OSError):
        from adacone_bench.table import write_csv

        for name, view in shown.items():
            with contextlib.suppress(OSError, UsageError):
                write_csv([Path("results", name), *view.include])
        raise
    from adacone_bench.publish import publish  # pandas and matplotlib load only once there is work for them

    full_tables = any(config["full_tables"] for config in configs)
    for name, view in shown.items():
        if not unfinished or Path("results", name, "runs").is_dir():
            print(publish(Path("results", name), view, Path("plots", name), full_tables))
    if unfinished or unfetched:
        raise unfinished or FetchError(unfetched)
    return list(shown)


def _view(work: RunPlan, config: conf.Config, command: Sequence[str]) -> views.View:
    """What the command gives for `include` and `compare`. If it gives neither, the folder keeps its last."""
    folder = Path("results", work.name)
    given = {override.key_or_group for override in conf.parse(command)} & {"include", "compare"}
    if given or config["include"] or config["compare"] is not None:
        return views.asked(folder, config["include"], config["compare"])
    return views.recalled(folder)


def _fetch(plans: list[tuple[RunPlan, conf.Config]]) -> str:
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


def _public_files(work: RunPlan, config: conf.Config) -> dict[str, manifest.PublicFile]:
    """Those that the jobs read, by their place in the cache."""
    paths = {job.instance.path for job in work.jobs} - {None} if config["data_dir"] is None else set()
    every = (file for files in manifest.collections().values() for file in files)
    return {str(file.path): file for file in every if str(file.path) in paths} if paths else {}


def _run(work: RunPlan, config: conf.Config, command: Sequence[str], workplace: Workplace) -> None:
    absent = {path for path, file in _public_files(work, config).items() if not file.path.is_file()}
    jobs = [
        replace(job, skip="its file could not be fetched") if job.instance.path in absent else job
        for job in work.jobs
    ]
    if jobs:
        store = Store(Path("results", work.name))
        store.begin(_identify(command), jobs)  # on a node, the threads and the devices may be others
        limits = {key: config[key] for key in ("memory_limit_gib", "setup_limit", "machine")}
        run_jobs(jobs, store.folder, config=work.record, progress=True, workplace=workplace, **limits)
        store.finish(_identify(command))


def _own(overrides: Sequence[str]) -> list[str]:
    return [text for text in overrides if not text.lstrip("+~").startswith(("hydra.", "hydra/"))]


def _identify(overrides: Sequence[str]) -> str:
    """The same for a command that is given again, with any launcher."""
    return digest(sorted(_own(overrides)))


def _job_key(number: int, overrides: Sequence[str]) -> tuple[object, ...]:
    return number, *_own(overrides)


def _sweep_task(plugins: Path | None, settled: Settled, workplace: Workplace) -> Callable[[DictConfig], None]:
    """A job keeps the name and the folder that the command began with, as its results are sought there."""
    launcher = os.getpid()

    def task(config: DictConfig) -> None:
        conf.use_plugins(plugins)
        own = HydraConfig.get()
        as_typed = cast(list[str], OmegaConf.to_container(own.overrides.task, resolve=False))
        name, point = settled.get(_job_key(own.job.num, as_typed), (config.name, sweeps.SweepPoint({})))
        config.name = name
        resolved = conf.resolved(config)
        with terminable(), contextlib.chdir(own.runtime.cwd), contextlib.ExitStack() as stack:
            if os.getpid() != launcher:
                stack.callback(workplace.close)
            _run(plan(resolved, plugins, as_typed).at(point), resolved, as_typed, workplace)

    return task
