"""`python -m neurofold`."""

from neurofold.cli.launcher import main

if __name__ == "__main__":
    main()
