"""A family that no table lists is still settled and audited, as the architecture's guide promises."""

from types import SimpleNamespace

from riskclear import markets
from riskclear.config.samples import SampleRequest, SampleSettings
from riskclear.cubes.assemble import Axis, Layout, Outline, assemble
from riskclear.cubes.assemble import Part as CubePart
from riskclear.cubes.record import Record
from riskclear.markets.descriptor import Market, Part
from riskclear.markets.security import clearing
from riskclear.markets.security.settings import DispatchSettings
from riskclear.stages.after_clearing import validate_point
from riskclear.uncertainty.samples import Samples
from tests.kit.running import cleared, settled, tables_of


class SampledSettings(DispatchSettings):
    samples: SampleSettings = SampleSettings(count=10)

    def sample_request(self):
        return SampleRequest(samples=self.samples)


def test_it_may_ask_for_samples_without_a_test_out_of_sample(monkeypatch, tmp_path):
    settings = SimpleNamespace(load=lambda: SampledSettings)
    market = Market("sampled", "New", settings, Part(clearing.__name__), ("N-LMP", "S-LMP"))
    monkeypatch.setitem(markets.registry(), "sampled", market)
    assert settled("five_bus_wind", market="sampled").audit == "passed"
    point = cleared("five_bus_wind", market="sampled")
    point.write(tmp_path / "point.nc")
    validate_point(tables_of("five_bus_wind"), point, Samples.none()).write(tmp_path / "validated.nc")
    layout = Layout([Axis("case", ["made"], "text", "Case")])
    for file in (str(tmp_path / name) for name in ("point.nc", "validated.nc")):
        layout.include(CubePart(file, {"case": 0}), Outline.of_record(Record.read(file)))
    assemble(tmp_path / "cube.nc", layout, {}, lambda part: Record.read(part.path))
    assert Record.read(tmp_path / "cube.nc")["objective"] == point["objective"]
