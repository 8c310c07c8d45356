"""The `adacone` command."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum
from pathlib import Path
from typing import NoReturn, get_args

from adacone import DeviceError, Problem, ReadError, Result, Status, __version__, read, solve
from adacone._explain.conflict import Conflict, explain
from adacone._files import solution
from adacone._interfaces.tools import merged
from adacone._problem.settings import DeviceName, Form, LinearSolverName, Method, Options, Steps
from adacone._run.log import Log


class Exit(IntEnum):
    OPTIMAL = 0
    FAILED = 1
    USAGE = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    LIMIT = 5
    NUMERICAL_ERROR = 6
    INTERRUPTED = 130
    CLOSED_PIPE = 141


_EXITS = {status: Exit.__members__.get(status.upper(), Exit.LIMIT) for status in Status}
_EXITS[Status.infeasible_or_unbounded] = Exit.UNBOUNDED
_EPILOG = """\
exit codes:
  0    optimal
  1    the model could not be read, held in memory or put on the device, or the output not written
  2    a mistake in the command line
  3    infeasible
  4    unbounded, or infeasible_or_unbounded
  5    time or iteration limit
  6    numerical error
  130  interrupted by Ctrl-C
  141  the reader of the output went away

example:
  adacone solve model.mps.gz --tol 1e-6 --time-limit 60 --output model.sol
"""
_SETTINGS = ("tol", "time_limit", "max_iter", "method", "threads", "device", "linear_solver", "form", "steps")


class _Failure(Exception):
    def __init__(self, message: str, code: Exit = Exit.FAILED) -> None:
        super().__init__(message)
        self.code = code


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _Failure(f"{message} (see {self.prog} --help)", Exit.USAGE)


def main(argv: Sequence[str] | None = None, *, interrupted: bool = False) -> int:
    """Run the command and return its exit code. `interrupted` says that Ctrl-C came during the start-up."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(list(sys.argv[1:] if argv is None else argv), interrupted)
        finally:
            print(end="", flush=True)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except OSError as error:
        # Python flushes standard output once more as it exits, and would report this again.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return Exit.CLOSED_PIPE
        _tell("error", error)
        return Exit.FAILED


def _run(argv: list[str], interrupted: bool) -> Exit:
    try:
        if interrupted:
            raise KeyboardInterrupt
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _tell("warning", message)
            arguments = _parser().parse_args(argv)
            return _compile() if arguments.command == "compile" else _solve_file(arguments)
    except _Failure as error:
        failure = error
    except DeviceError as error:
        failure = _Failure(str(error))
    except MemoryError as error:
        failure = _Failure(f"out of memory: {str(error) or 'the model is too large for this machine'}")
    except KeyboardInterrupt:
        failure = _Failure("interrupted", Exit.INTERRUPTED)
    _tell("error", failure)
    if "--json" in argv:
        status = "interrupted" if failure.code is Exit.INTERRUPTED else "error"
        report = {"format_version": solution.FORMAT_VERSION, "status": status, "objective": None}
        print(json.dumps(report | {"message": str(failure)}))
    return failure.code


def _compile() -> Exit:
    print("There is nothing to do: the engine is compiled at install.")
    return Exit.OPTIMAL


def _solve_file(arguments: argparse.Namespace) -> Exit:
    model, output = arguments.file, arguments.output
    if output is not None:
        with _failing_to("write", output):
            solution.check_writable(output, model)
    with _failing_to("read", model):
        problem = read(model, relax_integers=arguments.relax_integers)
    settings = merged({name: getattr(arguments, name) for name in _SETTINGS})
    try:
        verbose = not (arguments.json or arguments.quiet)
        result = solve(problem, **settings | {"verbose": verbose, "vertex": arguments.vertex})
    except ValueError as error:
        raise _Failure(str(error), Exit.USAGE) from None

    code, report = _EXITS[result.status], solution.summary(result)
    if output is not None:
        try:
            with _failing_to("write", output):
                solution.write(output, problem, result)
        except _Failure as failure:
            # The summary is still printed, so that the solve is not lost.
            _tell("error", failure)
            code, output, report["output_error"] = failure.code, None, str(failure)
    if not arguments.json:
        Log(verbose=arguments.quiet).close(result)  # otherwise the solver's own log ended with it
        if output is not None:
            print(f"solution:  {output}", flush=True)
    if arguments.conflict:
        found = _conflict(problem, result, settings)
        keys = {"rows": "row_names", "columns": "column_names", "irreducible": "irreducible"}
        report["conflict"] = found and {key: getattr(found, name) for key, name in keys.items()}
        if found and not arguments.json:
            print(found)
    if arguments.json:
        print(json.dumps(report, allow_nan=False))
    return code


def _conflict(problem: Problem, result: Result, settings: Options) -> Conflict | None:
    """The conflict of an infeasible result. The search gets the time that the solve has left."""
    if result.status is not Status.infeasible:
        return None
    if (limit := settings.get("time_limit")) is not None:
        settings = settings | {"time_limit": max(limit - result.seconds, 0.0)}
    return explain(problem, result, settings)


@contextmanager
def _failing_to(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise _Failure(str(error)) from None
    except OSError as error:
        raise _Failure(f"cannot {action} {path}: {error.strerror or error}") from None


def _tell(kind: str, message: object) -> None:
    print(f"adacone: {kind}: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="adacone", description="A convex solver.", allow_abbrev=False)
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    command = commands.add_parser(
        "solve",
        help="solve a model file",
        description="Solve the convex problem in a model file.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    kept = "Do nothing. It is kept for the scripts that call it."
    commands.add_parser("compile", help="do nothing: the engine is compiled at install", description=kept)
    for each in (parser, command):
        each.add_argument("--version", action="version", version=f"adacone {__version__}")
    add = command.add_argument
    add("file", metavar="FILE", type=Path, help="an MPS, QPS, LP, CBF or SDPA file, plain or gzipped")
    add("--relax-integers", action="store_true", help="solve the continuous relaxation of an integer model")
    add("--conflict", action="store_true", help="if it is infeasible, name constraints that clash alone")
    add("--vertex", action="store_true", help="move an LP's answer to a vertex, by HiGHS's crossover")
    add("--json", action="store_true", help="print one JSON object in place of the log and the summary")
    add("-q", "--quiet", action="store_true", help="print the summary without the log")
    formats = "as JSON (.json), as CSV (.csv), or else separated by tabs"
    add("-o", "--output", metavar="SOLUTION", type=Path, help=f"write the solution here: {formats}")
    add = command.add_argument_group("solver settings").add_argument
    add("--tol", metavar="T", type=float, help="relative error to reach (default: 1e-8)")
    add("--time-limit", metavar="S", type=float, help="seconds for the solve (default: no limit)")
    add("--max-iter", metavar="N", type=int, help="iteration limit (default: 100000)")
    add("--method", choices=get_args(Method), help="ours, or one of the paper's (default: auto)")
    add("--form", choices=get_args(Form), help="the problem to iterate on (default: auto)")
    add("--steps", choices=get_args(Steps), help="the kind of step to take (default: auto)")
    add("--threads", metavar="N", type=int, help="threads (default: as many as BLAS uses)")
    add("--device", choices=get_args(DeviceName), help="where to solve (default: cpu)")
    add("--linear-solver", choices=get_args(LinearSolverName), help="factorisation (default: auto)")
    return parser
