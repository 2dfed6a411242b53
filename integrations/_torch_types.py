"""The type of a result in torch. It is apart from the adapter, which needs array-api-compat."""

import torch

from approxnorm._math.float_types import FloatTypes

# Only tensors of floats are asked about.
TORCH_TYPES = FloatTypes(
    torch.float32, torch.float64, lambda t: t != torch.float64, keeps_half=True
)
