"""`python -m adacone`, the same as the `adacone` command."""

import sys

from adacone._cli import main

if __name__ == "__main__":
    sys.exit(main())
