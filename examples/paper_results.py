"""The three values and Figure 1 of Al-Saidi, Kuznetsov and Nediak's section 5."""

import warnings
from fractions import Fraction

import matplotlib.pyplot as plt
import mpmath
import numpy as np

from orderedbeta_stats import published, special

hundred = [Fraction(2 * i - 1, 200) for i in range(1, 101)]
parameter_sets = [
    (["0.8", "0.3", "1.5"], ["0.4", "1.7", "0.8"]),
    (["50.8", "0.3", "1.5"], ["0.4", "1.7", "0.8"]),
    (hundred, [1 - a for a in hundred]),
]

problems = []
for number, (a, b) in enumerate(parameter_sets, start=1):
    exact = special.generalized_beta(a, b, method="taylor", dps=40)
    floats = np.array(a, float), np.array(b, float)
    problems.append((floats, float(exact)))
    print(f"Parameter set {number}")
    print(f"  method='taylor', dps=40  {mpmath.nstr(exact, 40, min_fixed=0, max_fixed=0)}")
    print(f"  method='chebyshev'       {special.generalized_beta(*floats):.15e}")

# The Taylor algorithm warns of its cancellation on set 2, which the figure is there to show.
warnings.filterwarnings("ignore", "cancellation", RuntimeWarning)
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for number, (ax, most) in enumerate(zip(axes, (50, 100), strict=True), start=1):
    floats, exact = problems[number - 1]
    terms = range(2, most + 1, 2)
    print(f"\nAbsolute error on set {number}, at N = {', '.join(map(str, terms[4::10]))}")
    for algorithm, style in (published.taylor, "-"), (published.chebyshev, "o-"):
        errors = [abs(algorithm(*floats, terms=n) - exact) for n in terms]
        name = algorithm.__name__.title()
        print(f"  {name:10}", *(f"{error:9.1e}" for error in errors[4::10]))
        # An error of exactly zero is drawn at the rounding of the exact value.
        floor = np.spacing(exact) / 2
        ax.semilogy(terms, np.maximum(errors, floor), style, markersize=3, label=name)
    ax.set(title=f"Parameter set {number}", xlabel="number of terms N", ylabel="absolute error")
    ax.legend(frameon=False)
figure.savefig("paper_results.png")
print("\nWrote paper_results.png")
