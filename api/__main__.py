"""`python -m volgear`."""

from volgear.cli import main

if __name__ == "__main__":
    main()
