// A map's traces are its branches, two kinds of congestion, and its buses.
const BUSES = 3;
const LABEL_SIZE = 11;
const MOST_LABELLED = 150;
const MOST_PRICED = 15;
const LABEL_SIDES = [
  ["top center", 0, -1], ["bottom center", 0, 1], ["middle right", 1, 0], ["middle left", -1, 0],
  ["top right", 1, -1], ["top left", -1, -1], ["bottom right", 1, 1], ["bottom left", -1, 1],
];

function showPoint(data, layout, point) {
  for (const kind of [0, 1]) {
    Object.assign(data[1 + kind], { x: point.x[kind], y: point.y[kind], text: point.text[kind] });
  }
  data[BUSES].marker.color = point.prices;
  layout.annotations[0].text = point.note;
}

function boxAround(x, y, width, height) {
  return { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 };
}

function overlap(one, other) {
  return one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;
}

// A trace of branches has two ends and a break for each.
function dotsAlong(branches, inPixels) {
  const dots = [];
  for (let start = 0; start < branches.x.length; start += 3) {
    const [from, to] = [start, start + 1].map((end) => inPixels(branches.x[end], branches.y[end]));
    const count = Math.min(Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / 5), 200);
    for (let dot = 1; dot < count; dot++) {
      dots.push(boxAround(from.x + ((to.x - from.x) * dot) / count, from.y + ((to.y - from.y) * dot) / count, 2, 2));
    }
  }
  return dots;
}

// Each bus in view gets its name on a side where it covers no bus or name, and least of the branches.
// Zooming in makes room for more.
function labelBuses(chart) {
  const buses = chart.data[BUSES];
  const { width, height } = chart.querySelector(".nsewdrag").getBoundingClientRect();
  const [left, right] = chart.layout.xaxis.range;
  const [bottom, top] = chart.layout.yaxis.range;
  const inPixels = (x, y) => ({ x: (width * (x - left)) / (right - left), y: (height * (top - y)) / (top - bottom) });
  const inView = buses.x
    .map((x, bus) => ({ bus, ...inPixels(x, buses.y[bus]) }))
    .filter(({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height);
  const labelled = inView.length <= MOST_LABELLED ? inView : [];
  const taken = labelled.map(({ x, y }) => boxAround(x, y, buses.marker.size, buses.marker.size));
  const wires = buses.x.length <= MOST_LABELLED ? dotsAlong(chart.data[0], inPixels) : [];
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${LABEL_SIZE}px ${getComputedStyle(chart).fontFamily}`;
  const gap = buses.marker.size / 1.6 + 1; // as Plotly sets text off from its marker
  const text = buses.x.map(() => "");
  const textposition = buses.x.map(() => "top center");
  for (const { bus, x, y } of labelled) {
    const price = buses.marker.color[bus];
    const hasPrice = inView.length <= MOST_PRICED && price !== null;
    const label = buses.hovertext[bus] + (hasPrice ? `: ${price < 0 ? "−" : ""}$${Math.abs(price).toLocaleString("en", { minimumFractionDigits: 2 })}` : "");
    const length = ruler.measureText(label).width;
    const free = LABEL_SIDES.map(([side, across, down]) => {
      const box = boxAround(x + across * (gap + length / 2), y + down * (gap + LABEL_SIZE / 2), length + 2, LABEL_SIZE + 2);
      return { side, box, crossings: wires.filter((dot) => overlap(box, dot)).length };
    })
      .filter(({ box }) => box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height)
      .filter(({ box }) => !taken.some((other) => overlap(box, other)))
      .sort((one, other) => one.crossings - other.crossings);
    if (free.length) {
      taken.push(free[0].box);
      [text[bus], textposition[bus]] = [label, free[0].side];
    }
  }
  const labels = { mode: "markers+text", text: [text], textposition: [textposition], textfont: { size: LABEL_SIZE, shadow: "auto" } };
  return Plotly.restyle(chart, labels, [BUSES]);
}
