import os

import pytest

from d2gvcodec.render import open_renderer
from d2gvcodec.render.gpu.device import DeviceError


@pytest.fixture(scope="session")
def gpu_renderer():
    try:
        return open_renderer("gpu")
    except DeviceError as error:
        if os.environ.get("CI") == "true" or "no GPU was found" not in str(error):
            raise
        pytest.skip("there is no GPU and no software device; install mesa-vulkan-drivers")
