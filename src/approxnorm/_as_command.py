"""Under `python -m approxnorm`, keeps the user's folder out of our own imports.

Python puts that folder first on the path, where a file such as argparse.py would hide the module
that we or NumPy need. The program that `run` starts has an interpreter of its own.
"""

import sys

# While Python looks for the module to run, the first argument is "-m".
_is_starting = sys.argv[:1] == ["-m"] and len(sys.orig_argv) > len(sys.argv)
_module = sys.orig_argv[-len(sys.argv)] if _is_starting else ""
_is_ours = _module == "approxnorm" or (_module.startswith("-") and _module.endswith("mapproxnorm"))
# A .pth file may import us before Python has added the folder.
if _is_ours and not sys.flags.safe_path and "runpy" in sys.modules:
    del sys.path[0]
