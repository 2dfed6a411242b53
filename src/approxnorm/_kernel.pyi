import numpy as np

def make_method(family: str, float64: bytes, float32: bytes, /) -> object:
    """Lay out a method's packed coefficients for the kernel."""

def make_ufunc(method: object, name: str, doc: str, /, *task: object) -> np.ufunc:
    """Make a ufunc of the method. `describe_for_kernel`, in _backend/ufuncs.py, gives the task.

    It may be followed by the ranges that `call_directly` checks: the bytes of three float64 for
    each, which are an operand's position and its lowest and highest value.
    """

def detach_loop(ours: object, theirs: object, type_code: str, /, *usual: float) -> object:
    """The loop of one of our ufuncs of x alone, for "d" or "f", as the other ufunc can hold it.

    `usual` is the lowest input, the highest, and the least size other than 0. The loop also passes
    each input beyond those to the other ufunc's present loop, so that it can report an error.
    """

def swap_loop(ufunc: object, type_code: str, loop: object, /) -> object:
    """Put a loop in any ufunc of one input, and return the loop that was there."""

def call_directly(made: object, name: str, method: str, operands: tuple[object, ...], /) -> object:
    """Call `made[name][method]` without NumPy's dispatch, which costs more than a few values do.

    None unless that is our ufunc, and each operand is a number, a list or tuple of numbers, or a
    small float64 array. A float64 must hold each number exactly, the operands that have a shape
    must have the same, and a number must be within its operand's range.
    """

def has_sizes_within(values: object, least: float, most: float, /) -> bool:
    """False for NaN, and for all but a number or a C-contiguous float64 array. ½ must be within."""

def factorise(method: object, arguments: tuple[object, ...], /) -> None:
    """`factorise` of _stats/joint/genz/factorise.py, with that function's arguments."""

def sum_products(method: object, arguments: tuple[object, ...], /) -> None:
    """`sum_products` of _stats/joint/genz/integrate.py, with that function's arguments."""

def propose(method: object, arguments: tuple[object, ...], /) -> None:
    """`propose` of _stats/joint/truncated/proposing.py, with that function's arguments."""

def sweep(method: object, arguments: tuple[object, ...], /) -> None:
    """`sweep` of _stats/joint/truncated/gibbs.py, with that function's arguments."""

def targets() -> dict[str, str]:
    """The targets that this CPU can run, slowest first, each with its instruction set."""

def set_target(name: str, /) -> None: ...
def set_thread_limit(limit: int, /) -> None: ...
def set_own_thread_limit(limit: int, /) -> int:
    """Set the most threads for the calling thread's loops. Returns the old setting."""
