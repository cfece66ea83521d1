import pytest

from skspatial_ts.cli import main


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Run it in an empty folder, and give its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        parts = (x.split() if isinstance(x, str) else [str(x)] for x in arguments)
        try:
            status = main([part for some in parts for part in some])
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return run
