"""A solver that misbehaves on request, and a family with a known answer."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from adacone import Problem, Status
from adacone_bench.solvers import Adapter, Answer, Unavailable


def simplex(size, seed):
    """min Σ (j + 1 + seed) xⱼ with Σ xⱼ = 1. The optimum is the first vertex."""
    return Problem(np.ones((1, size)), [1.0], np.arange(1.0, size + 1) + seed)


def broken(size, seed):
    raise RuntimeError(f"cannot open {Path(__file__).resolve()}")


class Mock(Adapter):
    """Does `options.act` from size `options.above` up, and notes each solve in the file $MOCK_LOG."""

    def version(self):
        return os.environ.get("MOCK_VERSION", "1")

    def check(self, problem, request):
        super().check(problem, request)
        if self.options.get("act") == "licence" and not Path(os.environ["MOCK_LOG"] + ".licence").exists():
            raise Unavailable("has no licence")

    def build(self, problem, request):
        time.sleep(self.options.get("build_seconds", 0))
        return problem

    def solve(self, model, request):
        size = model.shape[1]
        if model.shape[0] > 1:  # the warm-up
            return Answer(Status.optimal)
        with open(os.environ["MOCK_LOG"], "a") as log:
            print(size, os.getpid(), request.tol, file=log)
        print("solvers talk on standard output")
        x = np.eye(1, size)[0]
        act = self.options.get("act") if size >= self.options.get("above", 0) else None
        if act == "hang" and not Path(os.environ["MOCK_LOG"] + ".cured").exists():
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)", os.environ["MOCK_LOG"]])
            sum(range(10**12))  # never gives up the interpreter's lock
        elif act == "crash":
            ctypes.string_at(0)
        elif act == "exit":
            print("last words", file=sys.stderr, flush=True)
            os._exit(7)
        elif act == "raise":
            raise RuntimeError("it went wrong")
        elif act == "hog":
            self.hoard = [np.ones(2**23) for _ in range(16)]  # 1 GiB
            time.sleep(30)
        elif act == "lie":
            x = np.full(size, 1 / size)
        elif act == "nan":
            x = x * np.nan
        elif act == "deny":
            return Answer(Status.infeasible, certificate=np.ones(1))
        elif act == "sloppy":
            x = x * (1 + 100 * request.tol)
            time.sleep(0.5 if request.tol == 1e-4 else 0)
        elif act == "no_y":
            return Answer(Status.optimal, x)
        elif act == "negated_y":
            return Answer(Status.optimal, x, -model.c[:1])
        elif act == "column":
            x = x[:, None]
        elif act == "terminated" and not Path(os.environ["MOCK_LOG"] + ".cured").exists():
            os.kill(os.getpid(), signal.SIGTERM)
        elif act == "give_up":
            return Answer(Status.time_limit)
        pools = sorted({pool["num_threads"] for pool in threadpool_info()})
        return Answer(Status.optimal, x, model.c[:1], message=f"threads {request.threads} {pools}")


class OnBothDevices(Mock):
    devices = ("cpu", "cuda")


class BrokenGpu(OnBothDevices):
    """Honest on the CPU. On the GPU it takes the worker down at once."""

    def solve(self, model, request):
        if request.device == "cuda":
            with open(os.environ["MOCK_LOG"], "a") as log:
                print(0, os.getpid(), "cuda", file=log)
            os._exit(9)
        return super().solve(model, request)
