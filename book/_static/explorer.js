// The gain of each basket, day by day. book/explore.md embeds the data.
"use strict";

(() => {
  const element = (name) => document.getElementById(`explorer-${name}`);
  const { days, baskets } = JSON.parse(element("data").textContent);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

  const PLOT_OPTIONS = { displayModeBar: false, responsive: true, scrollZoom: false };

  function themedLayout() {
    return {
      font: { size: 13, color: themeColour("text-base") },
      paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", showlegend: false,
    };
  }

  function gain([motMin, motMax, min, max]) {
    const removed = Math.max(0, (motMax - motMin) - (max - min));
    return { cents: 100 * removed, percent: motMax > motMin ? 100 * removed / (motMax - motMin) : 0 };
  }

  // One bar, which is MOT's interval. Its blue ends are what McCormick removes.
  function drawInterval([motMin, motMax, min, max]) {
    const pieces = [[motMin, min, "mot"], [min, max, "mccormick"], [max, motMax, "mot"]];
    const traces = pieces.map(([from, to, method]) => ({
      type: "bar", orientation: "h", y: [0], base: [from], x: [to - from], width: 1,
      marker: { color: COLOURS[method] }, hoverinfo: "skip",
    }));
    const ends = [[motMin, min, "left", "Lower", "up"], [motMax, max, "right", "Upper", "down"]];
    const annotations = ends.map(([from, to, side, name, way]) => ({
      x: from, y: 0.55, xanchor: side, yanchor: "bottom", align: side, showarrow: false,
      text: `${name} bound ${way}<br><b>${Math.abs(100 * (to - from)).toFixed(2)} cents</b>`,
    }));
    Plotly.react(element("interval"), traces, {
      ...themedLayout(), annotations, barmode: "overlay", dragmode: false,
      margin: { l: 20, r: 20, t: 5, b: 50 },
      xaxis: {
        title: { text: "Price (USD, undiscounted)" }, range: [motMin, Math.max(motMax, motMin + 1e-4)],
        showgrid: false, zeroline: false, ticks: "outside",
      },
      yaxis: { visible: false, range: [-0.5, 2.2] },
    }, PLOT_OPTIONS);
  }

  function drawGains(x, gains, day) {
    const traces = [["cents", "y"], ["percent", "y2"]].flatMap(([unit, yaxis]) => [
      {
        x, y: gains.map((each) => each[unit]), yaxis, line: { color: COLOURS.mccormick, width: 1.5 },
        hovertemplate: `%{x}: %{y:.2f} ${unit}<extra></extra>`,
      },
      {
        x: [x[day]], y: [gains[day][unit]], yaxis, mode: "markers", hoverinfo: "skip",
        marker: { color: themeColour("text-base"), size: 10 },
      },
    ]);
    const line = themeColour("border");
    const axis = (text, domain) => (
      { title: { text }, domain, rangemode: "nonnegative", gridcolor: line, zerolinecolor: line }
    );
    return Plotly.react(element("gains"), traces, {
      ...themedLayout(), hovermode: "x", dragmode: false,
      margin: { l: 50, r: 10, t: 10, b: 60 },
      xaxis: { title: { text: "Day of the quotes" }, anchor: "y2", showgrid: false },
      yaxis: axis("Gain (cents)", [0.54, 1]), yaxis2: axis("Gain (%)", [0, 0.46]),
    }, PLOT_OPTIONS);
  }

  function draw() {
    const { pair, weights, bounds } = baskets[element("basket").selectedIndex];
    element("day").max = days[pair].length - 1;
    const day = element("day").valueAsNumber;
    const gains = bounds.map(gain);
    const [cents, percent] = ["cents", "percent"].map((unit) => mean(gains.map((each) => each[unit])));
    const width = 100 * (bounds[day][1] - bounds[day][0]);
    element("day").setAttribute("aria-valuetext", days[pair][day]);
    element("summary").textContent =
      `The weights are ${weights}. On ${days[pair][day]}, McCormick removes ` +
      `${gains[day].cents.toFixed(2)} cents of ${width.toFixed(2)}, or ${gains[day].percent.toFixed(1)}%. ` +
      `The means over ${gains.length} days are ${cents.toFixed(2)} cents and ${percent.toFixed(1)}%.`;
    drawInterval(bounds[day]);
    return drawGains(days[pair], gains, day);
  }

  element("basket").append(...baskets.map(({ label }) => new Option(label)));
  keepDrawn(draw, ["basket", "day"].map(element)).then((plot) => {
    plot.on("plotly_click", ({ points }) => {
      element("day").value = points[0].pointIndex;
      draw();
    });
  });
})();
