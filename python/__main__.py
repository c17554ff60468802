"""`python -m odpac` is the `odpac` program."""

from odpac.console.launch import main

if __name__ == "__main__":
    main()
