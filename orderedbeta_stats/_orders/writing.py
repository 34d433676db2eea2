"""An order as a hypothesis that parses to it."""

from collections.abc import Iterator, Sequence

from .._tools import Labels
from . import hypotheses
from .bounds import Limit
from .graph import Graph

Layer = tuple[int, ...]


def spell(n: int, labels: Labels | None) -> list[str]:
    """The name of each level, as a hypothesis has it."""
    return [hypotheses.quote(str(label)) for label in labels or range(n)]


def spell_variables(n: int, labels: Labels | None, variable: list[int]) -> list[str]:
    """How each variable is written. A tie has the names of all its levels."""
    members: dict[int, list[str]] = {}
    for v, name in zip(variable, spell(n, labels), strict=True):
        members.setdefault(v, []).append(name)
    return [" = ".join(names) for names in members.values()]


def _chains(graph: Graph) -> Iterator[list[Layer]]:
    """Variables with the same ones above them make a layer, and layers join into chains."""
    lower: dict[Layer, list[int]] = {}
    for v in graph.rising:
        if graph.above[v]:
            lower.setdefault(tuple(graph.above[v]), []).append(v)
    steps = {tuple(sorted(low)): high for high, low in lower.items()}
    for start in list(steps):
        layers = [start]
        while layers[-1] in steps:
            layers.append(steps.pop(layers[-1]))
        if len(layers) > 1:
            yield layers


def _calls(limits: Sequence[Limit], names: list[str]) -> list[str]:
    """Limits in the form that no label can be taken for."""
    members: dict[tuple[float, float], list[str]] = {}
    for k, low, high in limits:
        members.setdefault((low, high), []).extend(names[k : k + 1])
    return [f"between({', '.join([*map(repr, ends), *some])})" for ends, some in members.items()]


def write(
    graph: Graph,
    variable: list[int],
    labels: Labels | None,
    limits: Sequence[Limit],
    constants: bool,
) -> str:
    """The text. Its `limits` are plain `constants` if wanted, and the labels allow it."""
    short = spell(len(variable), labels)
    first = dict(zip(variable[::-1], short[::-1], strict=True))
    unused = dict(enumerate(spell_variables(len(variable), labels, variable)))
    calls = [] if constants and not hypotheses.hides_constants(short) else _calls(limits, short)
    lows = {variable[k]: low for k, low, _ in limits if low > 0 and not calls}
    highs = {variable[k]: high for k, _, high in limits if high < 1 and not calls}

    def layer(variables: Layer) -> str:
        # A tie is spelled out where it first appears.
        names = [unused.pop(v, first[v]) for v in variables]
        return names[0] if len(names) == 1 else f"({', '.join(names)})"

    def constant(unwritten: dict[int, float], variables: Layer) -> list[str]:
        shared = {unwritten.get(v) for v in variables}
        if len(shared) > 1 or None in shared:
            return []
        return [repr(unwritten.pop(v)) for v in variables][:1]

    def join(layers: list[Layer]) -> str:
        floor, ceiling = constant(lows, layers[0]), constant(highs, layers[-1])
        return " < ".join([*floor, *map(layer, layers), *ceiling])

    chains = list(map(join, _chains(graph)))
    alike: dict[tuple[float | None, ...], list[int]] = {}
    for v in sorted({*lows, *highs}):
        alike.setdefault((lows.get(v), highs.get(v)), []).append(v)
    chains += [join([tuple(variables)]) for variables in alike.values()]
    chains += [text for v, text in unused.items() if text != first[v]]
    return " & ".join(chains + calls) or ", ".join(short)
