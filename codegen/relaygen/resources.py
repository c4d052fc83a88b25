"""Where the files that ship beside the Python code are."""

from pathlib import Path


def firmware_dir() -> Path:
    """The hand-written C++: inside the package in a wheel, at the top of a checkout otherwise."""
    package = Path(__file__).resolve().parent
    packaged = package / "firmware"
    return packaged if packaged.is_dir() else package.parents[1] / "firmware"
