// The envelope that a reader can turn and tighten. r and p are in units of their natural bounds.
"use strict";

(() => {
  const element = (name) => document.getElementById(`envelope-${name}`);
  const GREENS = [[0, "#00503A"], [0.5, COLOURS.bicausal], [1, "#A5E8D0"]];
  const back = element("plot").clientWidth < 400 ? 1.15 : 1; // Room for the labels on a phone.
  const spaced = ([from, to], n) => Array.from({ length: n }, (_, i) => from + (to - from) * i / (n - 1));

  // A slider closes its bounds on the middle of the range.
  function bounds(name) {
    const margin = element(name).valueAsNumber / 200;
    return [margin, 1 - margin];
  }

  function saddle(rBounds, pBounds, height) {
    const [x, y] = [spaced(rBounds, 25), spaced(pBounds, 25)];
    const grid = (f) => y.map((p) => x.map((r) => f(r, p)));
    const flat = { highlight: false };
    return {
      type: "surface", x, y, z: grid(height), surfacecolor: grid((r, p) => (r - 0.5) * (p - 0.5)),
      cmin: -0.25, cmax: 0.25, colorscale: GREENS, showscale: false, hoverinfo: "skip",
      contours: { x: flat, y: flat, z: flat }, lighting: { ambient: 0.9, diffuse: 0.3, specular: 0 },
    };
  }

  // Each list of points is one stroke.
  function strokes(lists, height, line) {
    const points = lists.flatMap((list) => [...list.map(([r, p]) => [r, p, height(r, p)]), []]);
    const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis] ?? null));
    return { type: "scatter3d", mode: "lines", x, y, z, line, hoverinfo: "skip" };
  }

  // Along its diagonals the saddle is a parabola.
  function parabolas() {
    return spaced([-1, 1], 13).slice(1, -1).flatMap((shift) => {
      const rs = spaced([Math.max(0, shift), Math.min(1, 1 + shift)], 25);
      return [rs.map((r) => [r, r - shift]), rs.map((r) => [r, 1 - r + shift])];
    });
  }

  // The four inequalities are the faces of the tetrahedron on the four corners of the box.
  function envelope(rBounds, pBounds, height) {
    const corners = rBounds.flatMap((r) => pBounds.map((p) => [r, p]));
    const edges = corners.flatMap((from, n) => corners.slice(n + 1).map((to) => [from, to]));
    const faces = {
      type: "mesh3d", color: COLOURS.mccormick, opacity: 0.1, hoverinfo: "skip", lighting: { ambient: 1 },
      x: corners.map(([r]) => r), y: corners.map(([, p]) => p), z: corners.map((at) => height(...at)),
      i: [0, 0, 0, 1], j: [1, 1, 2, 2], k: [2, 3, 3, 3],
    };
    return [strokes(edges, height, { color: COLOURS.mccormick, width: 6 }), faces];
  }

  function describe(rBounds, pBounds) {
    const share = (rBounds[1] - rBounds[0]) * (pBounds[1] - pBounds[0]);
    const range = (ends, unit) => ends.map((end) => `${end.toFixed(2)} ${unit}`).join(" to ");
    return `With r from ${range(rBounds, "R")} and p from ${range(pBounds, "P")}, ` +
      `w can miss rp by ${(share / 4).toFixed(3)} RP at most. ` +
      `That is ${Math.round(100 * share)}% of the room that the natural bounds leave.`;
  }

  function axis(text, range, tickvals, ticktext) {
    const line = themeColour("border");
    return {
      title: { text }, range, tickvals, ticktext, tickangle: 0,
      gridcolor: line, zeroline: false, showspikes: false,
    };
  }

  function draw() {
    const [r, p, level] = [bounds("r"), bounds("p"), element("level").checked];
    const height = level ? (a, b) => (a - 0.5) * (b - 0.5) : (a, b) => a * b;
    element("summary").textContent = describe(r, p);
    const traces = [
      saddle(r, p, height),
      strokes(parabolas(), height, { color: "#6CC5AB", width: 2 }),
      ...envelope(r, p, height),
    ];
    return Plotly.react(element("plot"), traces, {
      ...themedLayout(), margin: { l: 0, r: 0, t: 0, b: 0 },
      uirevision: "keep the reader's view",
      scene: {
        xaxis: axis("r", [-0.02, 1.02], [0, 1], ["0", "R"]),
        yaxis: axis("p", [-0.02, 1.02], [0, 1], ["0", "P"]),
        zaxis: level
          ? axis("w, less its tilt", [-0.26, 0.26], [0], [""])
          : axis("w", [-0.02, 1.02], [0, 1], ["0", "RP"]),
        aspectmode: "manual", aspectratio: { x: 1, y: 1, z: 0.8 }, dragmode: "turntable",
        camera: { eye: { x: 0.6 * back, y: -1.8 * back, z: 0.5 * back }, center: { x: 0, y: 0, z: -0.12 } },
      },
    }, PLOT_OPTIONS);
  }

  keepDrawn(draw, ["r", "p", "level"].map(element));
})();
