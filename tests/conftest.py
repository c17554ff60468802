import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test works in an empty folder, and keeps journals and history out of the user's own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ODPAC_HOME", str(tmp_path / ".odpac"))
    return tmp_path
