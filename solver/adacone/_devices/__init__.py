"""The machine: where arrays live, the dense linear algebra on them, threads and memory."""

from adacone._devices.base import Basis, Device, DeviceError
from adacone._devices.host import HOST

__all__ = ["HOST", "Basis", "Device", "DeviceError", "open_device"]


def open_device(name: str) -> Device:
    """The device called "cpu" or "cuda"."""
    if name == "cpu":
        return HOST
    from adacone._devices.cuda import Cuda

    return Cuda()
