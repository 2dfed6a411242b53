"""Takes torch's tensors."""

from typing import Any

from ._shared import ArrayApiAdapter


class TorchAdapter(ArrayApiAdapter):
    def device_beside(self, array: Any) -> object:
        return array.device
