"""Takes JAX's arrays, traced or not."""

from typing import Any

from ._shared import ArrayApiAdapter


class JaxAdapter(ArrayApiAdapter):
    def device_beside(self, array: Any) -> object:
        # JAX moves a new array to the arrays that it meets, and a traced array has no device.
        return None
