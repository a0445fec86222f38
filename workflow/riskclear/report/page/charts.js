const CHART_OPTIONS = { displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const LEGEND_ROW = 30;
const MOST_NAMES_ALONG = 15;
const NARROW = 420;
const drawnWidths = new Map();
let isDrawing = false;

// Inside a choice of days, a chart holds all of them, and shows the 24 hours of the one chosen.
function figureOf(chart) {
  const { data, layout, points } = JSON.parse(chart.nextElementSibling.textContent);
  const day = chart.closest(".by-day")?.querySelector("select").selectedIndex;
  if (day !== undefined) {
    for (const trace of data) trace.y = trace.y.slice(24 * day, 24 * day + 24);
  }
  if (points) showPoint(data, layout, points[chart.closest(".shared")?.parentElement.querySelector("select").selectedIndex ?? 0]);
  layout.font = { family: getComputedStyle(chart).fontFamily, size: 12, color: "#39434f" };
  fitToWidth(data, layout, chart.clientWidth, Boolean(points));
  // A finger on a chart scrolls the page, until a button of the chart is chosen.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  return { data, layout, isMap: Boolean(points) };
}

function fitToWidth(data, layout, width, isMap) {
  // Times and buses need not all be named along an axis.
  if (layout.xaxis?.type === "category" && data[0].x.length > MOST_NAMES_ALONG) {
    layout.xaxis.nticks = Math.min(layout.xaxis.nticks, Math.floor(width / 60));
  }
  if (isMap && data[BUSES].x.length > MOST_PRICED) {
    data[BUSES].marker.size = Math.max(data[BUSES].marker.size * Math.min(width / 600, 1), 3);
  }
}

function sizeOf(chart) {
  return { width: chart.clientWidth, height: chart.clientHeight };
}

async function draw(chart) {
  drawnWidths.set(chart, chart.clientWidth); // first, so that a chart which fails is not tried for ever
  const { data, layout, isMap } = figureOf(chart);
  chart.style.removeProperty("--legend");
  if (isMap) chart.style.maxHeight = `${chart.clientWidth + 20}px`;
  // On a phone only a map keeps its buttons, which would be in the way on the others.
  const options = chart.clientWidth < NARROW && !isMap ? { displayModeBar: false } : CHART_OPTIONS;
  await Plotly.newPlot(chart, data, { ...layout, ...sizeOf(chart) }, options);
  // A legend of several rows makes the chart taller, and not its plot flatter.
  const extra = (chart.querySelector(".legend .bg")?.getBoundingClientRect().height ?? 0) - LEGEND_ROW;
  if (extra > 10) {
    chart.style.setProperty("--legend", `${extra}px`);
    await Plotly.relayout(chart, sizeOf(chart));
  }
  if (isMap) {
    chart.on("plotly_relayout", () => labelBuses(chart));
    await labelBuses(chart);
  }
}

function distanceFromView(chart) {
  const { top, bottom } = chart.getBoundingClientRect();
  return Math.max(top - innerHeight, -bottom, 0);
}

function waitingCharts() {
  const isWaiting = (chart) => chart.clientWidth && drawnWidths.get(chart) !== chart.clientWidth;
  return [...document.querySelectorAll(".chart")].filter(isWaiting);
}

// One at a time and the nearest first, so that a page of hundreds opens at once.
async function drawCharts() {
  if (isDrawing) return;
  isDrawing = document.body.ariaBusy = true;
  for (let waiting = waitingCharts(); waiting.length; waiting = waitingCharts()) {
    const nearest = waiting.reduce((best, chart) => (distanceFromView(chart) < distanceFromView(best) ? chart : best));
    await draw(nearest).catch(reportError);
    await new Promise((resume) => setTimeout(resume));
  }
  isDrawing = document.body.ariaBusy = false;
}

function drawAgain(charts) {
  for (const chart of charts) drawnWidths.delete(chart);
  drawCharts();
}
