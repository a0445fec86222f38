// A chart is drawn when it is first shown, so that a page of hundreds opens at once.
const CHART_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

function showMapStep(chart, congestion, prices, layout) {
  Plotly.restyle(chart, congestion, [1, 2]);
  Plotly.update(chart, prices, layout, [3]);
}

function drawVisibleCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.closest("[hidden]")) continue;
    if (chart.classList.contains("js-plotly-plot")) {
      Plotly.Plots.resize(chart);
    } else {
      const figure = JSON.parse(chart.nextElementSibling.textContent);
      Plotly.newPlot(chart, figure.data, figure.layout, CHART_OPTIONS);
      chart.on("plotly_sliderchange", ({ step }) => showMapStep(chart, ...step.args));
    }
  }
}

for (const choice of document.querySelectorAll(".choice")) {
  const select = choice.querySelector("select");
  select.addEventListener("change", () => {
    choice.querySelectorAll(":scope > .blocks").forEach((option, index) => {
      option.hidden = index !== select.selectedIndex;
    });
    drawVisibleCharts();
  });
}

drawVisibleCharts();
