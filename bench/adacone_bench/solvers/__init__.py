"""The solvers that the harness runs, one file each. Subclass `Adapter` to add your own."""

from adacone_bench.solvers.base import Adapter, Answer, Request, Resolver, Step, Unavailable

__all__ = ["Adapter", "Answer", "Request", "Resolver", "Step", "Unavailable"]
