"""Every example runs without a warning, and prints what it should."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import PAPER

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run(tmp_path):
    def run(script, *arguments):
        done = subprocess.run(
            [sys.executable, ROOT / script, *arguments],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "RuntimeWarning" not in done.stderr
        return done.stdout

    return run


def test_dose_response(run, tmp_path):
    output = run("examples/dose_response.py")
    assert "log P(order): -0.741527966824" in output
    ld50 = re.findall(r"\d\.\d{4}  (\S+)$", output.partition("LD50")[2], re.MULTILINE)
    assert (len(ld50), sum(map(float, ld50))) == (9, pytest.approx(1, abs=1e-3))
    assert (tmp_path / "dose_response.png").exists()


def test_paper_results(run, tmp_path):
    output = run("examples/paper_results.py")
    for _, _, value in PAPER:
        assert value.removeprefix("0.").replace(".", "")[:30] in output.replace(".", "")
    assert (tmp_path / "paper_results.png").exists()


def test_order_statistics(run):
    output = run("examples/order_statistics.py")
    assert "with probability 0.950000" in output
    assert float(re.search(r"([\d.]+)% stay inside", output)[1]) == pytest.approx(95, abs=0.25)


def test_dynamic_pricing_does_not_depend_on_the_number_of_workers(run):
    arguments = "examples/dynamic_pricing.py", "--replications=3", "--customers=20"
    output = run(*arguments, "--jobs=2")
    assert re.search(r"ordered beta +[\d.]+ +[\d.]+\nindependent betas +[\d.]+ +[\d.]+", output)
    assert output == run(*arguments, "--jobs=1")


def test_the_accuracy_sweep_runs(run):
    output = run("benchmarks/accuracy.py", "--only", "0", "7", "8", "9")
    assert "0 of 4 parameter sets miss" in output
