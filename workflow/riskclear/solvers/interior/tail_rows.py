"""CVaR terms in some rows of a linear program, as a part of the interior-point method.

Some quantities each have a vector `response` to a random vector. A term is the CVaR of one quantity's rise or fall, as
Rockafellar and Uryasev state it:

    threshold + sum of excess,   where   excess >= 0   and   excess >= share · (outcome·response - threshold)

An outcome's `share` is its probability over that of the tail. Its two slacks are its `shortfall` from the threshold and
its excess. Their duals add up to the row's price, and the first says how far the outcome counts as in the tail.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from riskclear.arrays import SIGNS, Floats, Ints
from riskclear.solvers.interior.factors import Border, Entries, cholesky
from riskclear.solvers.interior.point import STIFFNESS, Newton, Point

_WEIGHT_OF_A_TERM, _LEAST_WEIGHT = 0.5, 0.03


class Term(NamedTuple):
    row: int
    quantity: int
    side: int
    outcomes: Floats
    shares: Floats


class _Block(NamedTuple):
    """Of one term."""

    quantity: int
    outcomes: slice
    entries: Floats
    """By outcome: what each of the quantity's values adds to its excess."""


class TailRows:
    """The values are each quantity's response, and then its two thresholds.

    Its `rows` are those of its terms, and then its own equations, which say that sums @ responses = totals.
    """

    def __init__(self, terms: Sequence[Term], sums: Floats, totals: Floats, first_own_row: int) -> None:
        """`terms` are in the order of their quantities."""
        self._sums, self._totals, self._rank = sums, totals, totals.shape[1]
        self._shape = sums.shape[1], self._rank + 2
        term_rows, self._quantity, self._side = np.array([term[:3] for term in terms]).T
        self._threshold = np.ravel_multi_index((self._quantity, self._rank + self._side), self._shape)
        self.rows = np.append(term_rows, first_own_row + np.arange(totals.size))
        self.totals = np.append(np.zeros(len(terms)), totals)
        self._set_outcomes(terms)

    def start(self, size: float, price: float) -> None:
        """From the shortest responses that add up, and with every row at the same `price`."""
        values = np.zeros(self._shape)
        values[:, : self._rank] = np.linalg.lstsq(self._sums, self._totals)[0]
        tail = 1 / self._by_term(self._shares)[self._term]
        parts = np.append(tail, 1 - tail)
        self._place(values.ravel(), size * self.weights / parts, price * parts)

    def split(self, terms: Sequence[Term], parents: Ints) -> None:
        """Go on with finer outcomes, of which each old one is the mean. They inherit its duals, which stay feasible."""
        old_weights, both = self.weights, np.append(parents, parents + len(self._term))
        self._set_outcomes(terms)
        slacks = self.point.slacks[both] * self.weights / old_weights[both]
        self._place(self.point.values, slacks, self.point.duals[both])

    @property
    def responses(self) -> Floats:
        return self.point.values.reshape(self._shape)[:, : self._rank]

    def tail_prices(self) -> list[Floats]:
        """For each term, the weights of its outcomes in its CVaR, times its row's price."""
        return np.split(self.point.duals[: len(self._term)] * self._shares, self._term_starts[1:-1])

    def activity(self) -> Floats:
        terms = self.point.values[self._threshold] + self._by_term(self.point.slacks[len(self._term) :])
        return np.append(terms, self._sums @ self.responses)

    def dual_residual(self, row_duals: Floats) -> Floats:
        count = len(self._quantity)
        residual = self._pull_of_sums(row_duals[count:]) - self._by_value(self.point.duals[: len(self._term)])
        residual[self._quantity, self._rank + self._side] += row_duals[:count]
        return residual

    def linearise(self) -> Border:
        """How the rows' activity follows their duals. Whatever its outcomes, a quantity leaves one small Hessian."""
        self._shortfall_give, self._excess_give = (self.point.slacks / self.point.duals).reshape(2, -1)
        self._curvature = 1 / (self._shortfall_give + self._excess_give)
        self._in_tail, root = self._excess_give * self._curvature, np.sqrt(self._curvature)[:, None]
        hessians = np.tile(STIFFNESS * np.eye(self._shape[1]), (self._shape[0], 1, 1))
        self._gradients = np.eye(self._shape[1])[self._rank + self._side]
        for gradient, (quantity, own, entries) in zip(self._gradients, self._blocks, strict=True):
            gradient += self._in_tail[own] @ entries
            scaled = entries * root[own]
            hessians[quantity] += scaled.T @ scaled
        self._inverse_factors = np.array([linalg.lapack.dtrtri(factor.T)[0].T for factor in cholesky(hessians)])
        return self._border()

    def newton(self, dual_residual: Floats, change: Floats) -> Newton:
        """For a `change` in the slacks' products."""
        count, (shortfall, excess) = len(self._quantity), (change / self.point.duals).reshape(2, -1)
        inside_at_rest = (shortfall - excess) * self._curvature
        pull_at_rest = dual_residual - self._by_value(inside_at_rest)

        def step(row_duals: Floats) -> Point:
            pull = pull_at_rest + self._pull_of_sums(row_duals[count:])
            np.add.at(pull, self._quantity, self._gradients * row_duals[:count, None])
            values, price = self._moves(pull), -row_duals[self._term]
            above = self._above(values)
            inside = inside_at_rest + self._in_tail * price + self._curvature * above
            outside = price - inside
            # Either formula would do, but each is exact only to the size of its own slack.
            by_excess, by_shortfall = excess - self._excess_give * outside, shortfall - self._shortfall_give * inside
            further = np.where(self._in_tail < 0.5, by_excess, by_shortfall + above)
            return Point(values.ravel(), np.append(further - above, further), np.append(inside, outside))

        moves = self._moves(pull_at_rest)
        excess_at_rest = self._curvature * (self._shortfall_give * excess + self._excess_give * shortfall)
        terms = (self._gradients * moves[self._quantity]).sum(axis=1) + self._by_term(excess_at_rest)
        return Newton(np.append(terms, self._sums @ moves[:, : self._rank]), step)

    def _place(self, values: Floats, slacks: Floats, duals: Floats) -> None:
        """The values fix the difference between each outcome's slacks, so only their product is as given."""
        above, product = self._above(values), slacks.reshape(2, -1).prod(axis=0)
        larger = (np.abs(above) + np.sqrt(above**2 + 4 * product)) / 2
        smaller = product / larger
        self.point = Point(values, np.where(above > 0, [smaller, larger], [larger, smaller]).ravel(), duals)

    def _set_outcomes(self, terms: Sequence[Term]) -> None:
        counts = [len(term.shares) for term in terms]
        self._term, self._term_starts = np.repeat(np.arange(len(terms)), counts), np.cumsum([0, *counts])
        self._shares = np.concatenate([term.shares for term in terms])
        self._blocks: list[_Block] = []
        for term, (first, end) in zip(terms, pairwise(self._term_starts.tolist()), strict=True):
            entries = np.zeros((end - first, self._shape[1]))
            entries[:, : self._rank] = SIGNS[term.side] * term.shares[:, None] * term.outcomes
            entries[:, self._rank + term.side] = -term.shares
            self._blocks.append(_Block(term.quantity, slice(first, end), entries))
        # With equal weights, the terms with most outcomes would bend the path. With probabilities, rare ones stall it.
        probabilities = self._shares / self._by_term(self._shares)[self._term]
        self.weights = np.tile(np.maximum(_WEIGHT_OF_A_TERM * np.sqrt(probabilities), _LEAST_WEIGHT), 2)

    def _border(self) -> Border:
        rank, count = self._rank, len(self._quantity)
        gradients = (self._inverse_factors[self._quantity] @ self._gradients[..., None])[..., 0]
        # A term moves with its own dual, and with that of the same quantity's other side.
        pairs = np.flatnonzero(self._quantity[1:] == self._quantity[:-1])
        own = (gradients**2).sum(axis=1) + self._by_term(self._in_tail * self._shortfall_give)
        across = np.tile((gradients[pairs] * gradients[pairs + 1]).sum(axis=1), 2)
        each = np.arange(count)
        places = np.concatenate([each, pairs, pairs + 1]), np.concatenate([each, pairs + 1, pairs])
        among_terms = Entries(*places, np.append(own, across))

        of_responses, sums = self._inverse_factors[..., :rank], self._sums
        moves = gradients[:, None] @ of_responses[self._quantity]
        coupling = (sums.T[self._quantity][:, :, None] * moves).reshape(count, -1)
        inverses = (of_responses.mT @ of_responses).reshape(len(of_responses), -1)
        by_pair = (sums[:, None] * sums).reshape(-1, len(inverses)) @ inverses
        among_sums = by_pair.reshape(len(sums), len(sums), rank, rank).transpose(0, 2, 1, 3)
        return Border(self.rows[:count], among_terms, coupling, among_sums.reshape(self._totals.size, -1))

    def _moves(self, pull: Floats) -> Floats:
        """Each quantity's pull, divided by its Hessian."""
        return ((self._inverse_factors @ pull[..., None]).mT @ self._inverse_factors)[:, 0]

    def _pull_of_sums(self, duals: Floats) -> Floats:
        pull = np.zeros(self._shape)
        pull[:, : self._rank] = self._sums.T @ duals.reshape(self._totals.shape)
        return pull

    def _above(self, values: Floats) -> Floats:
        """By outcome: its share of the amount by which it lies above the threshold."""
        values = values.reshape(self._shape)
        return np.concatenate([entries.dot(values[quantity]) for quantity, _, entries in self._blocks])

    def _by_value(self, by_outcome: Floats) -> Floats:
        """The transpose of `_above`."""
        total = np.zeros(self._shape)
        np.add.at(total, self._quantity, [by_outcome[own].dot(entries) for _, own, entries in self._blocks])
        return total

    def _by_term(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._term_starts[:-1])
