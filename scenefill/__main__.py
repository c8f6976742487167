"""`python -m scenefill`."""

from scenefill.cli.main import main

if __name__ == "__main__":
    main()
