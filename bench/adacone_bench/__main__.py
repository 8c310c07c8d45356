"""The start of the `adacone-bench` command, and of `python -m adacone_bench`."""

import sys

from adacone_bench.errors import refuses_the_build


def main() -> int:
    """Load the harness and run the command. A stale build of the engine is refused in one line."""
    try:
        from adacone_bench import cli
    except ImportError as error:
        if not refuses_the_build(error):
            raise
        print(f"adacone-bench: {error}", file=sys.stderr)
        return 1
    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
