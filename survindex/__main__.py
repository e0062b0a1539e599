"""`python -m survindex`, for machines where the command is not on the path."""

from survindex.cli.main import main

if __name__ == "__main__":
    main()
