import networkx as nx
import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.config.contingencies import ContingencySettings
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow
from riskclear.network.screening import OutageScreen
from riskclear.network.topology import cut_off_by_bridges
from riskclear.system.contingencies import select_outages
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.circuits import circuit_of
from tests.kit.running import system_of


def spur(**extra):
    return Case(
        [bus(1, kind=3), bus(2, 20), bus(3, 7)],
        [gen(1, 100), gen(3, 12)],
        [branch(1, 2), branch(2, 1), branch(2, 3), branch(1, 3, status=0)],
        [polynomial(1, 0), polynomial(2, 0)],
        extra,
    )


def outages(case, **settings):
    return select_outages(system_of(case), ContingencySettings(**settings))


def listed(tmp_path, text, **settings):
    (tmp_path / "outages.csv").write_text(text)
    return outages(spur(), file=tmp_path / "outages.csv", **settings)


def test_parallel_branches_are_two_outages_and_a_spur_is_listed_with_what_it_holds():
    found = outages(spur())
    assert found.names.tolist() == ["branch 1", "branch 2"]
    assert found.probability == approx([0.025, 0.025])
    assert (found.excluded.item(), found.excluded_demand.item(), found.excluded_capacity.item()) == ("branch 3", 7, 12)


def test_bridges_are_those_whose_removal_splits_the_graph():
    rng = np.random.default_rng(0)
    for _ in range(100):
        start, end = np.array([rng.choice(14, 2, replace=False) for _ in range(rng.integers(5, 20))]).T
        found = cut_off_by_bridges(14, start, end)
        for index in range(len(start)):
            rest = nx.MultiGraph([*zip(np.delete(start, index), np.delete(end, index), strict=True)])
            rest.add_nodes_from(range(14))
            sides = [nx.node_connected_component(rest, ends[index]) for ends in (start, end)]
            assert (index in found) == (sides[0] != sides[1])
            assert index not in found or (set(found[index]) in sides and len(found[index]) == min(map(len, sides)))


def test_probabilities_from_the_cases_rates_and_durations():
    case = spur(branch_outage=[[0.5, 10], [2, 20], [1, 1], [1, 1]], gen_outage=[[5, 40], [0, 0]])
    shares = np.array([5 / 8765, 40 / 8800, 200 / 8960, 0])
    assert outages(case, outage_rates=True, generators=True).probability == approx(shares)
    scaled = outages(case, outage_rates=True, generators=True, total_probability=0.5)
    assert scaled.probability == approx(0.5 * shares / shares.sum())
    with pytest.raises(InputError, match="branch 1: it has no outage rate"):
        outages(spur(), outage_rates=True)


def test_a_list_with_probabilities_rates_and_an_element_out_of_service(tmp_path):
    found = listed(tmp_path, "Branch;Generator;Probability;Rate per year;Duration (h)\n1;;1,5%\n2,0;2;;2;20\n4;;0,1\n")
    assert found.names.tolist() == ["branch 1", "branch 2 + generator 2"]
    assert found.probability == approx([0.015, 40 / 8800])
    assert "'branch 4'" in found.meta["notes"][0]
    found.write(tmp_path / "stored.nc")
    stored = Outages.read(tmp_path / "stored.nc")
    assert (stored.generators(1).tolist(), stored.unbalances.tolist(), stored.meta) == ([1], [False, True], found.meta)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("branch,probability\n1,0.7\n2,0.6\n", "add up to 1.3"),
        ("branch,probability\n9,0.1\n", "line 2, column 'branches': the case has no '9'"),
        ("branch,probability\n1,0.1\n2,\n", "line 3: it has no probability"),
        ("branch,probability\n1,-0.1\n", "between 0 and 1"),
        ("branch,probability\n1,0.1\n1,0.1\n", "line 3: the outage 'branch 1' is listed twice"),
        ("branch,probability\n,0.1\n", "names nothing"),
        ("branch,probabilty\n1,0.1\n", "Did you mean 'probability'"),
    ],
)
def test_a_wrong_list_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"outages\.csv.*{message}"):
        listed(tmp_path, text)


@pytest.mark.parametrize("name", ["case89_pegase", "case300_ieee"])
@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_screen_finds_every_overload_that_rebuilding_the_grid_finds(name, is_compiled):
    grid, rng = system_of(name), np.random.default_rng(0)
    found, power_flow = select_outages(grid, ContingencySettings()), PowerFlow(grid)
    if is_compiled:
        power_flow = power_flow.compiled()
        assert power_flow.tree
    branches, screen = grid.branches, OutageScreen(power_flow, found)
    circuits = [circuit_of(grid, lost) for lost in found.single_branch]
    # Flows grow far past the ratings, so the screen must also extend what it had ruled out.
    for size, factor in ((30, 1.0), (100, 1.2), (600, 1.7)):
        injection = rng.normal(size=len(grid.buses)) * size
        injection -= injection.mean()
        flows = np.array([circuit.flow(injection, branches.shift) for circuit in circuits])
        excess = np.abs(flows) - factor * grid.branches.rating
        overloads = screen.overloads(power_flow.flow(injection), factor * grid.branches.rating)
        assert sorted(zip(overloads.outage, overloads.branch, strict=True)) == list(
            zip(*np.nonzero(excess > 1e-7), strict=True)
        )
        assert overloads.excess == approx(excess[overloads.outage, overloads.branch], abs=1e-5)
        assert (overloads.side == (flows[overloads.outage, overloads.branch] < 0)).all()
    assert len(overloads) > 100
