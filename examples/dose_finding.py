"""A phase I design beside the 3+3 rule: operating characteristics from simulated trials.

The design knows only that toxicity rises with the dose. Each cohort of three gets the dose
whose posterior mean toxicity is nearest the target, with no skipping on the way up. This
illustrates the method, and is no validated design.

Trials run in blocks, each a batch with a seed of its own. With --scheduler the blocks go to
a Dask cluster, and give the same numbers.
"""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np
from tqdm import tqdm

from orderedbeta_stats import curve_prior

TOXICITY = np.array([0.05, 0.12, 0.25, 0.40, 0.55])  # The truth, which the designs cannot see.
TARGET, COHORT, COHORTS, BLOCK = 0.25, 3, 8, 1000
DOSES = np.arange(len(TOXICITY))

# Each design returns the chosen dose of each trial (-1 for none), its toxicities and patients.
Outcome = tuple[np.ndarray, np.ndarray, np.ndarray]


def treat(dose: np.ndarray, open_: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The toxicities and the patients that one cohort adds to each open trial."""
    given = (dose[:, None] == DOSES) & open_[:, None]
    return np.array([rng.binomial(COHORT * given, TOXICITY), COHORT * given])


def ordered_design(trials: int, rng: np.random.Generator) -> Outcome:
    prior = curve_prior(len(DOSES))
    counts = np.zeros((2, trials, len(DOSES)), int)
    dose, open_ = np.zeros(trials, int), np.ones(trials, bool)
    for _ in range(COHORTS):
        counts += treat(dose, open_, rng)
        # Many trials have the same counts so far, and share one posterior.
        tables, which = np.unique(counts, axis=1, return_inverse=True)
        posterior, which = prior.update(tables[0], trials=tables[1]), which.ravel()
        # Stop if even the lowest dose is too toxic.
        open_ &= posterior.marginal(0).sf(TARGET)[which] < 0.95
        distance = np.abs(posterior.mean() - TARGET)[which]
        dose = np.minimum(distance.argmin(axis=1), dose + 1)
    tried = np.where(counts[1] > 0, distance, np.inf)
    return np.where(open_, tried.argmin(axis=1), -1), *counts


def three_plus_three(trials: int, rng: np.random.Generator) -> Outcome:
    """Go up after 0 of 3 or 1 of 6. After 2 toxicities, stop and choose the dose below."""
    counts = np.zeros((2, trials, len(DOSES)), int)
    dose, open_ = np.zeros(trials, int), np.ones(trials, bool)
    while open_.any():
        counts += treat(dose, open_, rng)
        toxic, patients = counts[:, np.arange(trials), np.minimum(dose, DOSES[-1])]
        dose += open_ & ((toxic == 0) | ((toxic == 1) & (patients == 2 * COHORT)))
        open_ &= (toxic < 2) & (dose <= DOSES[-1])
    return dose - 1, *counts


def simulate(trials: int, seed: np.random.SeedSequence) -> np.ndarray:
    """One block's figures, as (designs, figures, trials)."""
    rng, figures = np.random.default_rng(seed), []
    for design in ordered_design, three_plus_three:
        chosen, toxic, patients = design(trials, rng)
        shares = [100 * (chosen == dose) for dose in (-1, *DOSES)]
        overdosed = patients[:, TOXICITY > TARGET].sum(axis=1)
        figures.append([*shares, patients.sum(axis=1), toxic.sum(axis=1), overdosed])
    return np.array(figures)


def run_blocks(trials: int, block: int, seed: int, scheduler: str | None) -> Iterator[np.ndarray]:
    sizes = np.diff([*range(0, trials, block), trials]).tolist()
    seeds = np.random.SeedSequence(seed).spawn(len(sizes))
    progress = partial(tqdm, total=len(sizes), unit="block")
    if scheduler is None:
        yield from progress(map(simulate, sizes, seeds))
        return
    from distributed import Client  # Only a cluster needs the extra `cluster`.

    with Client(scheduler) as client:
        yield from progress(future.result() for future in client.map(simulate, sizes, seeds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--block", type=int, default=BLOCK, help="trials in each batch")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    options = parser.parse_args()
    if options.trials < 2 or options.block < 1:
        parser.error("a standard error needs at least 2 trials, and a block at least 1")

    blocks = run_blocks(options.trials, options.block, options.seed, options.scheduler)
    figures = np.concatenate(list(blocks), axis=-1)
    means, errors = figures.mean(axis=-1), figures.std(axis=-1, ddof=1) / options.trials**0.5
    names = ["% that choose no dose"]
    names += [f"% that choose toxicity {p:.2f}{' (target)' * int(p == TARGET)}" for p in TOXICITY]
    names += ["patients", "toxicities", "patients above the target dose"]

    print(f"{options.trials} simulated trials of each design, with standard errors")
    print(f"{'':38}{'curve_prior':>14}{'3+3':>16}")
    for name, mean, error in zip(names, means.T, errors.T, strict=True):
        print(
            f"{name:36}" + "".join(f"{m:9.2f} ({e:.2f})" for m, e in zip(mean, error, strict=True))
        )
    print("This illustrates the method, and is no validated design.")


if __name__ == "__main__":
    main()
