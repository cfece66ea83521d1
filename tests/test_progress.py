"""A long job on a terminal shows that it is at work, and Ctrl-C ends it cleanly."""

import io
import os
import signal
import subprocess
import sys
import threading

import pytest

from skspatial_ts import _progress
from skspatial_ts.base import PanelForecaster

pty = pytest.importorskip("pty")


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if text.strip():
            self.written.set()
        return super().write(text)


class Waiting(PanelForecaster):
    """Is interrupted as soon as the terminal shows anything."""

    def __init__(self, verbose=None, patience=60):
        self.verbose, self.patience = verbose, patience
        super().__init__()

    def _fit_history(self, history):
        if sys.stderr.written.wait(self.patience):
            raise KeyboardInterrupt


def test_a_long_fit_shows_a_clock_unless_it_is_told_not_to(y, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0.01)
    monkeypatch.setattr(_progress, "_TICK", 0.01)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert Waiting(False, 0.3).fit(y).is_fitted and not terminal.getvalue()
    model = Waiting()
    with pytest.raises(KeyboardInterrupt):
        model.fit(y)
    assert "Fitting: 00:" in terminal.getvalue() and terminal.getvalue().endswith("\r")
    assert not model.is_fitted and not _progress._shown.locked()


@pytest.mark.parametrize("disabled", [{}, {"TQDM_DISABLE": "1"}])
def test_the_environment_can_silence_the_bar(disabled):
    code = "from skspatial_ts._parallel import run_jobs; run_jobs(int, [(), ()], 1, True, 'Jobs')"
    environment = {k: v for k, v in os.environ.items() if k != "TQDM_DISABLE"} | disabled
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert run.returncode == 0 and (b"Jobs" in run.stderr) != bool(disabled)


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_the_command_and_its_workers(y, tmp_path, jobs):
    y.to_csv(tmp_path / "y.csv")
    job = f"forecast y.csv --model ESN --set n_members=20000 --horizon 2 --out out --jobs {jobs}"
    screen, terminal = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    process = subprocess.Popen(
        [sys.executable, "-m", "skspatial_ts", *job.split()],
        cwd=tmp_path,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while b"Fitting: 00:05" not in shown and b"Fitting: 00:06" not in shown:
        shown += os.read(screen, 1000)
    os.killpg(process.pid, signal.SIGINT)
    with pytest.raises(OSError):  # once the last worker has let go of the terminal
        while True:
            shown += os.read(screen, 1000)
    assert process.wait() == 130
    assert b"Traceback" not in shown and not (tmp_path / "out").exists()
