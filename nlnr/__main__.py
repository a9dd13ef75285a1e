"""`python -m nlnr` is the same as `nlnr`."""

from nlnr.cli import main

if __name__ == "__main__":
    main()
