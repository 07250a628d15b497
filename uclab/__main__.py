"""`python -m uclab`, for where the command is not on the path."""

import sys

from uclab.cli import main

if __name__ == "__main__":
    sys.exit(main())
