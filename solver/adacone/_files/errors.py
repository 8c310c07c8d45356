"""How a reader refuses a file."""


class ReadError(ValueError):
    """A model file is malformed, ambiguous, too large, or states something that adacone does not solve."""


class Fault(Exception):
    """A reason to refuse, raised where the file's name is not known. `read` makes it a ReadError."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class Unsupported(Fault):
    """The file is well formed, but uses a feature that the solver does not have."""

    def __init__(self, feature: str, line: int = 0) -> None:
        scope = "adacone solves continuous problems with linear, quadratic and conic constraints"
        super().__init__(f"{feature} are not supported: {scope}", line)


def integers_refused(count: int, first: str) -> Fault:
    return Fault(
        f"the model has {count} integer variable{'s' * (count > 1)} (first: {first}), and adacone solves "
        "continuous problems; for the relaxation, pass relax_integers=True or --relax-integers"
    )


def quote(text: str) -> str:
    """A piece of the file, short and safe to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
