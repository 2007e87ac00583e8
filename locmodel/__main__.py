"""`python -m locmodel`."""

from locmodel.cli import main

if __name__ == "__main__":
    main(prog_name="locmodel")
