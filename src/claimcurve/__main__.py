"""`python -m claimcurve` is the command."""

from claimcurve.cli import main

if __name__ == "__main__":
    main()
