"""AC cases with farms, and the same cases in pandapower."""

from dataclasses import replace

import numpy as np
import pandapower
from matpowercaseframes import CaseFrames
from pandapower.converter.pypower import from_ppc

from riskclear.ac.model import AcGrid
from riskclear.cases.tables import NetworkTables
from riskclear.system.period import moment


def ac_of(network):
    return AcGrid.of(moment(network).with_fixed_farms())


def with_farms(network, count, share, seed=0):
    """Equal farms at random load buses, together a `share` of the load, with errors of 12.5 %."""
    buses, units = moment(network).buses, replace(network["generators"], columns=dict(network["generators"].columns))
    at, size = (
        np.random.default_rng(seed).choice(buses.names[buses.demand > 0], count, False),
        share * buses.demand.sum() / count,
    )
    units.append(np.char.add("farm ", at), bus=at, is_farm=True, active=True, p_nom=size, sigma_mw=size / 8)
    return NetworkTables(network.source, network.components | {"generators": units}, dict(network.meta))


def pandapower_twin(file, point):
    """The case file as pandapower converts it, set to a point's schedule, with farms as static generators."""
    frames = CaseFrames(str(file))
    tables = {name: getattr(frames, name).to_numpy(float, copy=True) for name in ("bus", "gen", "branch")}
    # One voltage level, so that pandapower keeps each branch the way round that the file has it.
    tables["bus"][:, 9], tables["branch"][:, 5] = 100, 9900
    tables["bus"][:, 2], tables["bus"][:, 3] = point.demand.values, point.reactive_demand.values
    at = [point.bus.values.tolist().index(bus) for bus in point.generator_bus.values]
    tables["gen"][:, 1], tables["gen"][:, 5] = point.dispatch.values, point.voltage.values[at]
    tables["bus"][:, 8] = point.angle.values
    net = from_ppc({"version": "2", "baseMVA": frames.baseMVA, **tables})
    for bus, forecast, ratio in zip(
        point.farm_bus.values, point.forecast.values, point.reactive_ratio.values, strict=True
    ):
        pandapower.create_sgen(net, int(bus), forecast, forecast * ratio, name="farm")
    return net


def run_with_errors(net, point, errors):
    """A full power flow with the farms off their forecasts, and the units offsetting that."""
    farms = net.sgen.name == "farm"
    net.sgen.loc[farms, "p_mw"] = point.forecast.values + errors
    net.sgen.loc[farms, "q_mvar"] = (point.forecast.values + errors) * point.reactive_ratio.values
    output = dict(
        zip(point.generator_bus.values, point.dispatch.values - point.participation.values * errors.sum(), strict=True)
    )
    net.gen["p_mw"] = [output[str(bus)] for bus in net.gen.bus]
    pandapower.runpp(net, tolerance_mva=1e-10, trafo_model="pi", init="dc", numba=False)
    return net
