import pytest

import scenarios
from estimator import Log
from sim import simulate
from tests.support.files import outside_folder
from tests.support.walks import ideal, save_start


@pytest.fixture(autouse=True)
def no_ros_settings(monkeypatch):
    for name in ("ROS_DOMAIN_ID", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def walk():
    """13 m over the slippery floor. Tests copy what they change."""
    walk = simulate(scenarios.load("slippery_floor"), seed=0)
    walk.log.data.flags.writeable = False
    return walk


@pytest.fixture(scope="session")
def ideal_walk():
    return simulate(ideal("slippery_floor"), seed=0)


@pytest.fixture(scope="session")
def rink():
    """13 m over ice, with most steps sliding."""
    rink = simulate(scenarios.load("ice_rink"), seed=0)
    rink.log.data.flags.writeable = False
    return rink


@pytest.fixture(scope="session")
def short_log(walk):
    """A second of standing and a second of trotting."""
    return Log(walk.log.data[500:1500].copy())


@pytest.fixture(scope="session")
def saved(walk, tmp_path_factory):
    return save_start(walk, tmp_path_factory.mktemp("saved"))


@pytest.fixture(scope="session")
def real_logs():
    return outside_folder("logs")


@pytest.fixture(scope="session")
def robots():
    return outside_folder("robots")


@pytest.fixture
def refusal(capsys):
    """Run a command's main, expect exit code 2 and one error line, and return that line."""

    def run(main, *words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        lines = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("warning: ")]
        assert stop.value.code == 2
        assert len(lines) == 1 and lines[0].startswith("error: ")
        return lines[0]

    return run
