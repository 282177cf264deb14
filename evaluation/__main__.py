"""`python -m evaluation`, which is the same as `cpenv`."""

from evaluation.cli import main

if __name__ == "__main__":
    main()
