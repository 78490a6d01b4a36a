import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# Test processes that run side by side would each keep BLAS threads spinning on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate, Phase.shrink],  # explaining a failure takes minutes
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """Reference values that ship with the tests."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def outside_reference():
    """Third-party data that the repository does not redistribute."""
    folder = os.environ.get("TRIALKIT_REFERENCE_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs third-party data: set TRIALKIT_REFERENCE_DIR to its folder")
    return Path(folder)
