"""Every example runs without a warning, and prints what it should."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import dask.array
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import special, stats

from orderedbeta_stats import ordered_beta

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
    median, low, high = map(float, re.findall(r"\d\.\d{4}", output.partition("LD50")[2])[:3])
    assert 1.7552 < low < median < high < 1.8113  # These doses killed 29% and 83%.
    assert (tmp_path / "dose_response.png").exists()


def test_calibration(run, tmp_path):
    output = run("examples/calibration.py")
    raw, isotonic, ours = np.array(re.findall(r"([\d.]+) +(\d+)$", output, re.MULTILINE), float)
    assert ours[0] < min(raw[0], isotonic[0])
    assert ours[1] == 0 < isotonic[1]
    assert (tmp_path / "calibration.png").exists()


def test_two_groups(run, tmp_path):
    output = run("examples/two_groups.py")
    rows = dict(re.findall(r"^(young|adult) +([\d. ]+)$", output, re.MULTILINE))
    young, adult = (np.array(rows[stage].split(), float) for stage in ("young", "adult"))
    assert young[1] < 8 < young[2]
    assert adult[1] < 20 < adult[2]
    assert 1 < adult[-2] < 2.5 < adult[-1]
    assert "Simulated data" in output
    assert (tmp_path / "two_groups.png").exists()


def test_which_prior(run, tmp_path):
    flat, curve = map(int, re.findall(r"(\d+) of the intervals", run("examples/which_prior.py")))
    assert flat < 17 < curve
    assert (tmp_path / "which_prior.png").exists()


def test_paper_results(run, tmp_path):
    output = run("examples/paper_results.py")
    for _, _, value in PAPER:
        assert value.removeprefix("0.").replace(".", "")[:30] in output.replace(".", "")
    assert (tmp_path / "paper_results.png").exists()


def test_order_statistics(run):
    output = run("examples/order_statistics.py")
    assert "with probability 0.950000" in output
    assert float(re.search(r"([\d.]+)% stay inside", output)[1]) == pytest.approx(95, abs=0.25)


def test_dynamic_pricing(run):
    output = run("examples/dynamic_pricing.py", "--markets=60", "--customers=40")
    rows = re.findall(r"(-?[\d.]+) +[\d.]+$", output, re.MULTILINE)
    ordered, independent, difference = map(float, rows)
    assert 0 < ordered < independent
    assert difference == pytest.approx(ordered - independent, abs=0.11)


def test_two_factors(run, tmp_path):
    output = run("examples/two_factors.py")
    assert re.search(r"rises with both +688262\n", output)
    changes = dict(re.findall(r"^(age|alcohol|tobacco) +(0\.\d+) ", output, re.MULTILINE))
    assert 0 < float(changes["tobacco"]) < float(changes["alcohol"])
    assert "not risks" in output
    assert (tmp_path / "two_factors.png").exists()


def test_ab_test(run, tmp_path):
    output = run("examples/ab_test.py")
    best = [float(chance) for chance in re.findall(r"% +([\d.]+) +[\d.]+%$", output, re.MULTILINE)]
    assert (len(best), sum(best)) == (4, pytest.approx(1, abs=2e-4))
    assert "Simulated data" in output
    assert "95% interval for its lift" in output
    assert (tmp_path / "ab_test.png").exists()


def test_many_shops(run, tmp_path):
    rows = re.findall(
        r"^(?:flat|learned) +([\d.]+) +([\d.]+)%", run("examples/many_shops.py"), re.MULTILINE
    )
    flat, learned = np.array(rows, float)
    assert learned[0] < 0.8 * flat[0]
    assert learned[1] > 85
    assert (tmp_path / "many_shops.png").exists()


def test_which_shape(run, tmp_path):
    output = run("examples/which_shape.py")
    rows = re.findall(
        r"^(peak at \d+|rising|flat) +(\S+) +(\S+) +\S+ +(\S+)$", output, re.MULTILINE
    )
    prior, evidence, posterior = np.array([row[1:] for row in rows], float).T
    cured = np.array(re.search(r"\[(.*)\]", output)[1].split(), int)
    # The flat hypothesis is one Jeffreys rate for all the doses.
    flat = np.log(special.comb(40, cured)).sum() - np.log(np.pi)
    flat += special.betaln(cured.sum() + 0.5, 200 - cured.sum() + 0.5)
    assert evidence[-1] == pytest.approx(flat, abs=1e-4)
    assert prior == pytest.approx([1 / 12] * 4 + [1 / 3] * 2, abs=1e-4)
    assert posterior == pytest.approx(special.softmax(np.log(prior) + evidence), abs=5e-4)
    assert rows[posterior.argmax()][0] == f"peak at {[0, 10, 20, 40][cured.argmax()]}"
    assert (tmp_path / "which_shape.png").exists()


def test_the_three_plus_three_rule_has_its_exact_chances():
    example = runpy.run_path(str(ROOT / "examples/dose_finding.py"))
    chosen = example["three_plus_three"](40_000, np.random.default_rng(0))[0]
    p = example["TOXICITY"]
    passes = np.cumprod([1, *((1 - p) ** 3 + 3 * p * (1 - p) ** 5), 0])
    assert stats.chisquare(np.bincount(chosen + 1), -40_000 * np.diff(passes)).pvalue > 0.01


@pytest.fixture(scope="module")
def cluster():
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set(
            {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}
        ),
    ):
        patch.setenv("PYTHONPATH", str(ROOT))
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(
            n_workers=2, processes=True, scheduler_kwargs=scheduler, **options
        ) as cluster:
            yield cluster


def test_dose_finding_gives_the_same_numbers_on_a_cluster(run, cluster):
    arguments = "examples/dose_finding.py", "--trials=25", "--block=10"
    output = run(*arguments)
    shares = np.array(
        re.findall(r"^% .* ([\d.]+) \(.*\) +([\d.]+) \(", output, re.MULTILINE), float
    )
    assert_allclose(shares.sum(axis=0), 100, atol=0.05)
    assert "no validated design" in output
    assert run(*arguments, f"--scheduler={cluster.scheduler_address}") == output


def test_a_chunked_array_of_counts_on_a_cluster(cluster):
    counts = np.random.default_rng(0).binomial(20, [0.1, 0.3, 0.3, 0.6], (500, 4))
    prior = ordered_beta([1] * 4, 1, order="0 < (1, 2) < 3")
    chunks = dask.array.from_array(counts, chunks=(120, -1))
    factors = chunks.map_blocks(prior.log_bayes_factor, trials=20, drop_axis=1, dtype=float)
    with Client(cluster) as client:
        assert len(client.nthreads()) == 2
        got = factors.compute()
    assert_allclose(got, prior.log_bayes_factor(counts, trials=20), rtol=0, atol=1e-12)


def test_the_accuracy_sweep_runs(run):
    output = run("benchmarks/accuracy.py", "--only", "0", "7", "8", "9")
    assert "0 of 4 parameter sets miss" in output
    assert "0 of 2 parameter sets miss" in run(
        "benchmarks/accuracy.py", "--orders", "--only", "7", "8"
    )


def test_the_comparison_of_routes_runs(run):
    assert re.search(
        r"^0 of \d+ direct results miss", run("benchmarks/routes.py", "--only", "2"), re.MULTILINE
    )


def test_many_planned_doses_do_not_push_the_design_to_a_toxic_one():
    example = runpy.run_path(str(ROOT / "examples/dose_finding.py"))
    toxic, patients = np.pad([[0, 0, 0, 2], [3, 3, 3, 2]], ((0, 0), (0, 11)))
    means = example["curve_prior"](15).update(toxic, trials=patients).mean()
    assert np.abs(means - example["TARGET"]).argmin() == 2
