"""The parser of hypotheses such as ``"placebo < (low, mid) < high"``.

::

    hypothesis = claim {"&" claim}
    claim      = chain | "between(" number "," number {"," name} ")"
    chain      = layer {("<" | "<=" | ">" | ">=") layer}
    layer      = tie {"," tie}
    tie        = atom {("=" | "==") atom}
    atom       = name | constant | "`" any text "`" | "(" hypothesis ")"

The text is never evaluated.
"""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple, NoReturn

from .._arguments import Lookup
from .._tools import cached_property
from .bounds import Limit
from .graph import Pair

MOST_CHARACTERS = 500_000
MOST_NESTING = 50
MOST_INEQUALITIES = 200_000

_SYMBOLS = "<>=,&;()`"
_BARE = rf"[^\s{_SYMBOLS}]+(?:[ \t]+[^\s{_SYMBOLS}]+)*"
_TOKEN = re.compile(rf"(?P<quoted>`[^`]*(?:``[^`]*)*`)|(?P<name>{_BARE})|[<>=]=|\S")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?%?")
_CALL = re.compile(r"between\s*\(")
_RELATIONS = "<", "<=", ">", ">="

# An error shows this many characters on each side of its place.
_CONTEXT = 35


@dataclass
class Claims:
    """What an order says of the levels, as it was written."""

    pairs: list[Pair] = field(default_factory=list)
    ties: list[Pair] = field(default_factory=list)
    #: Those of `pairs` that were written with ``<`` or ``>``, and where in the text.
    strict: dict[Pair, int] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    #: Whether any of the `limits` was written as an inequality, which could be turned round.
    directed: bool = False

    def update(self, other: "Claims") -> None:
        """Add the claims of `other`."""
        self.pairs += other.pairs
        self.ties += other.ties
        self.strict.update(other.strict)
        self.limits += other.limits
        self.directed |= other.directed

    def levels(self) -> list[int]:
        """The levels that the claims name."""
        linked = {k for pair in self.pairs + self.ties for k in pair}
        return sorted(linked | {k for k, _, _ in self.limits})

    def moved(self, place: Mapping[int, int]) -> "Claims":
        """The same claims, with each level in a new place."""
        pairs = [(place[i], place[j]) for i, j in self.pairs]
        ties = [(place[i], place[j]) for i, j in self.ties]
        strict = {(place[i], place[j]): at for (i, j), at in self.strict.items()}
        limits = [(place[k], low, high) for k, low, high in self.limits]
        return Claims(pairs, ties, strict, limits, self.directed)


class _Token(NamedTuple):
    kind: str  # "name", "quoted", "end", or the symbol itself.
    text: str
    start: int


class _Operand(NamedTuple):
    members: list[Any]  # Positions, and constants as floats.
    start: int
    compares: bool = False  # Whether it holds an inequality, and so cannot be compared.
    comma: int | None = None  # Where its first comma outside parentheses is.


def quote(name: str) -> str:
    """A name as a hypothesis has to spell it."""
    return name if re.fullmatch(_BARE, name) else "`" + name.replace("`", "``") + "`"


def _decimal(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and not text.endswith("%") else None


def _is_constant(text: str) -> bool:
    return 0 < (_decimal(text) or 0) < 1


def hides_constants(names: Iterable[str]) -> bool:
    """Whether some name looks like a constant, so that a mistyped one would become a bound."""
    return any(map(_is_constant, names))


def show(text: str, place: int) -> str:
    """Two indented lines: the text near `place`, and a caret under it."""
    start, stop = max(place - _CONTEXT, 0), place + _CONTEXT
    before = "..." * (start > 0) + text[start:place]
    line = re.sub(r"\s", " ", before + text[place:stop] + "..." * (stop < len(text)))
    return f"\n    {line}\n    {' ' * len(before)}^"


def parse(text: str, n: int, labels: Lookup | None) -> Claims:
    """Read a hypothesis about `n` levels."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(
            f"the hypothesis has {len(text):,} characters, over the limit of "
            f"{MOST_CHARACTERS:,}; pass a list of pairs of positions instead"
        )
    return _Parser(text, n, labels).claims


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        yield _Token(match.lastgroup or match[0], match[0], match.start())
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent, with a method for each rule."""

    def __init__(self, text: str, n: int, labels: Lookup | None) -> None:
        self._text, self._n, self._labelled = text, n, labels is not None
        self._labels = labels or Lookup(tuple(map(str, range(n))))
        self._names = self._labels.texts
        self._stream = _tokens(text)
        self._token = next(self._stream)
        self.claims = Claims()

        if self._token.kind == "end":
            self._fail(0, "it is empty. For no constraint, pass order=[]")
        whole = self._hypothesis(0)
        if self._token.kind != "end":
            self._unexpected("a relation, a comma or `&`")
        # A list of all the names is how an order with no constraint prints.
        every = bool(whole.members) and set(map(repr, whole.members)) == set(map(str, range(n)))
        if not (whole.compares or self.claims.ties or every):
            self._fail_for_no_relation(whole)

    def _fail(self, place: int, cause: str) -> NoReturn:
        raise ValueError(f"bad hypothesis at character {place}: {cause}{show(self._text, place)}")

    def _fail_for_no_relation(self, operand: _Operand) -> NoReturn:
        self._fail(operand.start, "this has no relation. Compare names in one string: 'a < b'")

    def _unexpected(self, wanted: str) -> NoReturn:
        kind, text, start = self._token
        causes = {
            ";": "`;` would separate rival hypotheses. Pass one at a time, or join with `&`",
            "`": "this backtick is never closed",
            "end": f"it ends where {wanted} should follow",
        }
        hint = ". A name that holds a symbol goes in backticks" * self._labelled
        self._fail(start, causes.get(kind, f"expected {wanted}, not {text[:20]!r}{hint}"))

    def _take(self, *kinds: str) -> _Token | None:
        token = self._token
        if token.kind not in kinds:
            return None
        self._token = next(self._stream)
        return token

    def _members(self, operand: _Operand) -> list[int]:
        if operand.compares:
            self._fail(operand.start, "these parentheses hold an inequality; join it with `&`")
        return operand.members

    def _hypothesis(self, depth: int) -> _Operand:
        chains: list[_Operand] = []
        while not chains or self._take("&"):
            ties = len(self.claims.ties)
            chains.append(self._chain(depth))
            idle = not chains[-1].compares and len(self.claims.ties) == ties
            if idle and (len(chains) > 1 or self._token.kind == "&"):
                self._fail_for_no_relation(chains[-1])
        return chains[0] if len(chains) == 1 else _Operand([], chains[0].start, True)

    def _chain(self, depth: int) -> _Operand:
        if _CALL.match(self._text, self._token.start):
            return self._between()
        first = left = self._layer(depth)
        while relation := self._take(*_RELATIONS):
            if left is not first and left.comma is not None:
                self._refuse_comma(left, relation)
            right = self._layer(depth)
            low, high = (left, right) if relation.kind[0] == "<" else (right, left)
            sides = self._members(low), self._members(high)
            so_far = len(self.claims.pairs) + len(self.claims.limits)
            if so_far + len(sides[0]) * len(sides[1]) > MOST_INEQUALITIES:
                self._fail(relation.start, f"over the limit of {MOST_INEQUALITIES:,} inequalities")
            pairs = [pair for pair in product(*sides) if not self._limit(*pair, relation)]
            self.claims.pairs += pairs
            if len(relation.kind) == 1:
                self.claims.strict.update(dict.fromkeys(pairs, relation.start))
            left = right
        return first if left is first else _Operand([], first.start, True)

    def _limit(self, low: Any, high: Any, relation: _Token) -> bool:
        """Note an inequality if it has a constant, and say whether it does."""
        if isinstance(low, int) and isinstance(high, int):
            return False
        if isinstance(low, float) and isinstance(high, float):
            self._fail(relation.start, "this compares two constants")
        self.claims.limits.append((high, low, 1.0) if isinstance(low, float) else (low, 0.0, high))
        self.claims.directed = True
        return True

    def _between(self) -> _Operand:
        start, ends, members = self._token.start, [], []
        self._take("name")
        for symbol in "(,":
            is_name = self._take(symbol) and self._token.kind == "name"
            if not is_name or (end := _decimal(self._token.text)) is None:
                self._fail(
                    self._token.start, "`between` starts with two numbers: between(0.5, 1, a)"
                )
            self._take("name")
            ends.append(end)
        if not 0 <= ends[0] < ends[1] <= 1:
            self._fail(start, "`between` needs 0 <= low < high <= 1")
        while self._take(","):
            name = self._take("name", "quoted") or self._unexpected("a name")
            members.append(self._position(name))
        if not self._take(")"):
            self._unexpected("`)`")
        if len(self.claims.limits) > MOST_INEQUALITIES:
            self._fail(start, f"over the limit of {MOST_INEQUALITIES:,} inequalities")
        self.claims.limits += [(k, ends[0], ends[1]) for k in members or range(self._n)]
        return _Operand([], start, True)

    def _refuse_comma(self, layer: _Operand, relation: _Token) -> NoReturn:
        assert layer.comma is not None
        text, begin, end = self._text, layer.start, relation.start
        before, after = text[:begin][-_CONTEXT:], text[end:][:_CONTEXT]
        left, right = text[begin : layer.comma], text[layer.comma + 1 : end]
        left, right = left.strip()[-_CONTEXT:], right.strip()[:_CONTEXT]
        self._fail(
            layer.comma,
            "a comma with a relation on both sides is ambiguous. Write "
            f"'{before}({left}, {right}) {after}' for layers, or "
            f"'{before}{left} & {right} {after}' for separate hypotheses",
        )

    def _layer(self, depth: int) -> _Operand:
        first = self._tie(depth)
        if self._token.kind != ",":
            return first
        members, comma = list(self._members(first)), self._token.start
        while self._take(","):
            members += self._members(self._tie(depth))
        return _Operand(members, first.start, comma=comma)

    def _tie(self, depth: int) -> _Operand:
        first = self._atom(depth)
        if self._token.kind not in ("=", "=="):
            return first
        members = list(self._members(first))
        while self._take("=", "=="):
            members += self._members(self._atom(depth))
        if any(isinstance(member, float) for member in members):
            self._fail(first.start, "a rate cannot equal a constant. Bound it on both sides")
        self.claims.ties += pairwise(members)
        return _Operand(members[:1], first.start)

    def _atom(self, depth: int) -> _Operand:
        if token := self._take("name", "quoted"):
            return _Operand([self._constant(token) or self._position(token)], token.start)
        if not (token := self._take("(")):
            self._unexpected("a name")
        if depth == MOST_NESTING:
            self._fail(token.start, f"parentheses nest deeper than the limit of {MOST_NESTING}")
        inner = self._hypothesis(depth + 1)
        if self._token.kind == "end":
            self._fail(token.start, "this parenthesis is never closed")
        if not self._take(")"):
            self._unexpected("`)`")
        return _Operand(inner.members, token.start, inner.compares)

    def _constant(self, token: _Token) -> float | None:
        """A name always wins."""
        text = token.text
        if not _is_constant(text) or text in self._names or self._labels.find(text) is not None:
            return None
        if self._hides_constants:
            self._fail(
                token.start,
                f"{text} is no label, and cannot be a constant where labels are such numbers "
                "themselves. For a bound, use `orders.between`",
            )
        return float(text)

    @cached_property
    def _hides_constants(self) -> bool:
        return hides_constants(self._names)

    def _position(self, token: _Token) -> int:
        name = token.text[1:-1].replace("``", "`") if token.kind == "quoted" else token.text
        found = self._names.get(name, [])
        if len(found) == 1:
            return found[0]
        if not found and (place := self._labels.find(name)) is not None:
            return place
        if found:
            self._fail(token.start, f"the labels at {found} all read {name!r}; use positions")
        self._fail(token.start, self._why_unknown(name[:_CONTEXT] + "..." * (len(name) > _CONTEXT)))

    def _why_unknown(self, name: str) -> str:
        span = f"positions run from 0 to {self._n - 1}"
        if not self._labelled and name.isdecimal():
            hint = " (R counts from 1)" * (name == str(self._n))
            return f"there is no position {name}: {span}{hint}"
        if name.endswith("!") and self._token.kind == "=":
            return "there is no `!=`. Rates that are not tied differ anyway, so leave it out"
        if self._is_arithmetic(name):
            return (
                "an order compares rates as they are, with no arithmetic. For the size of an "
                "effect, use `ratio` or `difference`, as in dist.ratio('B', 'A').sf(1.02)"
            )
        near = difflib.get_close_matches(name, list(self._names), 1, 0.5) if self._labelled else []
        guess = f". Did you mean {quote(near[0])!r}?" if near else ""
        if _NUMBER.fullmatch(name):
            return (
                f"{name} is no name, and a constant must be a decimal strictly between 0 and "
                f"1{guess}"
            )
        if not self._labelled:
            return f"unknown name {name!r}: with no `labels`, the names are positions, and {span}"
        known = ", ".join(map(quote, list(self._names)[:8])) + ", ..." * (self._n > 8)
        return f"unknown name {name!r}{guess or '. The labels are ' + known}"

    def _is_arithmetic(self, text: str) -> bool:
        """Whether a text is names and numbers with operators between, as in ``1.02 * A``."""
        terms = [term.strip() for term in re.split(r"[-+*/^]", text)]
        known = (not term or term in self._names or _NUMBER.fullmatch(term) for term in terms)
        return len(terms) > 1 and not _NUMBER.fullmatch(text) and all(known)
