"""`python -m kinetic` is the command `kinetic`."""

from kinetic.cli import program

if __name__ == "__main__":
    raise SystemExit(program())
