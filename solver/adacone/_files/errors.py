"""How a reader refuses a file."""


class ReadError(ValueError):
    """A model file is malformed, ambiguous, too large, or states something other than an LP or SOCP."""


class Fault(Exception):
    """A reason to refuse, raised where the file's name is not known. `read` makes it a ReadError."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class Unsupported(Fault):
    """The file is well formed, but uses a feature outside LP and SOCP."""

    def __init__(self, feature: str, line: int = 0) -> None:
        super().__init__(f"{feature} are not supported: adacone solves continuous LPs and SOCPs", line)


def integers_refused(count: int, first: str) -> Fault:
    return Fault(
        f"the model has {count} integer variable{'s' * (count > 1)} (first: {first}), and adacone solves "
        "continuous problems; for the relaxation, pass relax_integers=True or --relax-integers"
    )


def quote(text: str) -> str:
    """A piece of the file, short and safe to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
