"""`python -m ivs_core` is the command `ivs`."""

from ivs_core.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
