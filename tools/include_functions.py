"""Prints the kernel's all_functions.hpp, which includes every header of _kernel/functions."""

from pathlib import Path

FOLDER = Path(__file__).parent.parent / "src/approxnorm/_kernel/functions"


def includes(folder: Path = FOLDER) -> str:
    # Editors leave hidden copies of a file beside it.
    names = sorted(header.name for header in folder.glob("[!.]*.hpp"))
    return "".join(f'#include "functions/{name}"\n' for name in names)


if __name__ == "__main__":
    print(includes(), end="")
