// The interactive figure of book/explore.md, which embeds the data.
"use strict";

const element = (name) => document.getElementById(`explorer-${name}`);
const { colours, dates, baskets } = JSON.parse(element("data").textContent);
const OPTIONS = { displayModeBar: false, responsive: true };
const LAYOUT = { font: { size: 13 }, showlegend: false, dragmode: false };

function drawIntervals([motMin, motMax, min, max]) {
  const bars = [
    { name: "MOT", lower: motMin, upper: motMax, colour: colours.mot },
    { name: "McCormick", lower: min, upper: max, colour: colours.mccormick },
  ];
  const traces = bars.map(({ name, lower, upper, colour }) => ({
    type: "bar", orientation: "h", y: [name], base: [lower], x: [upper - lower],
    marker: { color: colour }, width: 0.6, hoverinfo: "skip",
  }));
  const annotations = bars.flatMap(({ name, lower, upper }) =>
    [[lower, "right"], [upper, "left"]].map(([x, xanchor]) => (
      { x, y: name, xanchor, text: x.toFixed(4), showarrow: false }
    )));
  const margin = 0.45 * (motMax - motMin) || 0.01;
  Plotly.react(element("intervals"), traces, {
    ...LAYOUT, annotations, height: 170, barmode: "overlay",
    margin: { l: 85, r: 10, t: 10, b: 50 },
    xaxis: {
      title: { text: "Price (USD, undiscounted)" }, range: [motMin - margin, motMax + margin],
      showgrid: false, zeroline: false, showline: true, ticks: "outside",
    },
    yaxis: { autorange: "reversed" },
  }, OPTIONS);
}

function drawRatios(days, ratios, day) {
  const line = {
    x: days, y: ratios, line: { color: colours.mccormick, width: 1.5 },
    hovertemplate: "%{x}: %{y:.3f}<extra></extra>",
  };
  const chosen = {
    x: [days[day]], y: [ratios[day]], mode: "markers",
    marker: { color: colours.paper, size: 10 }, hoverinfo: "skip",
  };
  return Plotly.react(element("ratios"), [line, chosen], {
    ...LAYOUT, height: 250, hovermode: "x", margin: { l: 60, r: 10, t: 10, b: 60 },
    xaxis: { title: { text: "Quote date" } }, yaxis: { title: { text: "Ratio (6.8)" } },
  }, OPTIONS);
}

function draw() {
  const { pair, bounds, ratios } = baskets[element("basket").selectedIndex];
  element("date").max = dates[pair].length - 1;
  const day = element("date").valueAsNumber;
  const mean = ratios.reduce((sum, ratio) => sum + ratio) / ratios.length;
  element("date").setAttribute("aria-valuetext", dates[pair][day]);
  element("summary").textContent =
    `On ${dates[pair][day]} the ratio is ${ratios[day].toFixed(3)}. ` +
    `Over all ${ratios.length} dates its mean is ${mean.toFixed(3)}.`;
  drawIntervals(bounds[day]);
  return drawRatios(dates[pair], ratios, day);
}

element("basket").append(...baskets.map(({ label }) => new Option(label)));
element("basket").addEventListener("input", draw);
element("date").addEventListener("input", draw);
draw().then((plot) => plot.on("plotly_click", ({ points }) => {
  element("date").value = points[0].pointIndex;
  draw();
}));
