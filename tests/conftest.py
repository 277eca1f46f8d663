import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the suite's machine code out of the user's cache, unless a folder is named."""
    with pytest.MonkeyPatch.context() as patch:
        if "IVS_CACHE_DIR" not in os.environ:
            patch.setenv("IVS_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
