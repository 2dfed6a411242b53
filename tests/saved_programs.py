"""torch's ways to transform or save a function."""

import pytest
import torch
from torch.fx.experimental.proxy_tensor import make_fx


class Module(torch.nn.Module):
    """torch saves only a module."""

    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, *operands):
        return self.function(*operands)


fails_in_torch_2_5 = pytest.mark.xfail(
    torch.__version__ < "2.6", reason="torch 2.5 fails so with its own ndtr too", strict=True
)


TRANSFORMS = {
    "vmap": lambda function, _: torch.vmap(function),
    "compile": lambda function, _: torch.compile(function, fullgraph=True, backend="eager"),
    "pre_dispatch": lambda function, examples: make_fx(function, pre_dispatch=True)(*examples),
    "make_fx": lambda function, examples: make_fx(function)(*examples),
    "export": lambda function, examples: torch.export.export(Module(function), examples).module(),
}
