"""``python -m pmlib`` is the ``pmlib`` command."""

import sys

from pmlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
