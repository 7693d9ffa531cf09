"""`python -m mdem` is the `mdem` command."""

from mdem.cli import main

if __name__ == "__main__":
    main()
