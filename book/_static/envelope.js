// The envelope that a reader can turn and tighten. r and p are in units of their natural bounds.
// It is painted on a plain canvas, so the first chapters need neither WebGL nor Plotly.
"use strict";

(() => {
  const element = (name) => document.getElementById(`envelope-${name}`);
  const canvas = element("plot");
  const pen = canvas.getContext("2d");
  const view = { turn: -1.12, rise: 0.3 }; // The direction of the eye, in radians.
  const ASPECT = 0.8;

  const spaced = ([from, to], n) => Array.from({ length: n + 1 }, (_, i) => from + (to - from) * i / n);
  const pairs = (list) => list.slice(1).map((next, n) => [list[n], next]);
  const bend = (r, p) => (r - 0.5) * (p - 0.5);

  // A slider closes its bounds on the middle of the range.
  function bounds(name) {
    const margin = element(name).valueAsNumber / 200;
    return [margin, 1 - margin];
  }

  // From the unit cube to the canvas. Nearer points have a greater depth.
  function project([r, p, w]) {
    const [x, y, z] = [r - 0.5, p - 0.5, ASPECT * (w - 0.5)];
    const across = y * Math.cos(view.turn) - x * Math.sin(view.turn);
    const towards = x * Math.cos(view.turn) + y * Math.sin(view.turn);
    const up = z * Math.cos(view.rise) - towards * Math.sin(view.rise);
    const scale = Math.min(canvas.clientWidth / 1.7, canvas.clientHeight / 1.45);
    return {
      x: canvas.clientWidth / 2 + scale * across,
      y: canvas.clientHeight * 0.47 - scale * up,
      depth: towards * Math.cos(view.rise) + z * Math.sin(view.rise),
    };
  }

  // A tile or a stroke. `lift` keeps a stroke in front of the tiles that it lies on.
  function piece(corners, { colour, width = 1, filled = false, lift = 0 }) {
    const points = corners.map(project);
    const depth = lift + points.reduce((sum, point) => sum + point.depth, 0) / points.length;
    return { points, depth, colour, width, filled };
  }

  function paint({ points, colour, width, filled }) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: width, lineCap: "round" });
    pen.beginPath();
    points.forEach(({ x, y }) => pen.lineTo(x, y));
    if (filled) pen.fill();
    if (width) pen.stroke();
  }

  function saddle(rBounds, pBounds, at) {
    return pairs(spaced(rBounds, 30)).flatMap(([r0, r1]) => pairs(spaced(pBounds, 30)).map(([p0, p1]) => {
      const colour = `hsl(164 70% ${40 + 100 * bend(r0, p0)}%)`;
      return piece([at(r0, p0), at(r1, p0), at(r1, p1), at(r0, p1)], { colour, filled: true });
    }));
  }

  // Along its diagonals the saddle is a parabola.
  function parabolas(at) {
    return spaced([-1, 1], 12).slice(1, -1).flatMap((shift) => {
      const rs = spaced([Math.max(0, shift), Math.min(1, 1 + shift)], 30);
      const curves = [rs.map((r) => at(r, r - shift)), rs.map((r) => at(r, 1 - r + shift))];
      return curves.flatMap(pairs).map((ends) => piece(ends, { colour: "#8FD9C2", lift: 0.03 }));
    });
  }

  // Edges are cut into short strokes, so that the saddle can hide a part of one.
  function edges(corners) {
    const style = { colour: COLOURS.mccormick, width: 3, lift: 0.04 };
    return corners.flatMap((from, n) => corners.slice(n + 1).flatMap((to) => {
      const points = spaced([0, 1], 30).map((s) => from.map((value, i) => value + s * (to[i] - value)));
      return pairs(points).map((ends) => piece(ends, style));
    }));
  }

  function paintAxes(level) {
    const frame = { colour: themeColour("text-muted") };
    paint(piece([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 0]], frame));
    paint(piece([[1, 1, 0], [1, 1, 1]], frame));
    const labels = [
      ["0", 0, -0.12, 0], ["r", 0.5, -0.16, 0], ["R", 0.95, -0.14, 0],
      ["0", 1.09, 0, 0], ["p", 1.1, 0.5, 0], ["P", 1.08, 0.97, 0],
      ...(level ? [] : [["w", 1.06, 1.06, 0.5], ["RP", 1.08, 1.08, 1]]),
    ];
    Object.assign(pen, { fillStyle: themeColour("text-base"), font: "italic 16px serif", textAlign: "center" });
    for (const [text, ...place] of labels) {
      const { x, y } = project(place);
      pen.fillText(text, x, y + 5);
    }
  }

  function describe(rBounds, pBounds) {
    const share = (rBounds[1] - rBounds[0]) * (pBounds[1] - pBounds[0]);
    const range = (ends, unit) => ends.map((end) => `${end.toFixed(2)} ${unit}`).join(" to ");
    return `With r from ${range(rBounds, "R")} and p from ${range(pBounds, "P")}, ` +
      `w can miss rp by ${(share / 4).toFixed(3)} RP at most. ` +
      `That is ${Math.round(100 * share)}% of the room that the natural bounds leave.`;
  }

  function draw() {
    const [rBounds, pBounds, level] = [bounds("r"), bounds("p"), element("level").checked];
    const at = (r, p) => [r, p, level ? 0.5 + 2 * bend(r, p) : r * p];
    element("summary").textContent = describe(rBounds, pBounds);
    canvas.width = devicePixelRatio * canvas.clientWidth;
    canvas.height = devicePixelRatio * canvas.clientHeight;
    pen.scale(devicePixelRatio, devicePixelRatio);
    paintAxes(level);

    // The four inequalities are the faces of the tetrahedron on the four corners of the box.
    const corners = rBounds.flatMap((r) => pBounds.map((p) => at(r, p)));
    const tint = { colour: `${COLOURS.mccormick}1A`, width: 0, filled: true };
    corners.forEach((left) => paint(piece(corners.filter((corner) => corner !== left), tint)));
    const pieces = [...saddle(rBounds, pBounds, at), ...parabolas(at), ...edges(corners)];
    pieces.sort((a, b) => a.depth - b.depth).forEach(paint);
  }

  function turn(right, down) {
    view.turn -= right / 120;
    view.rise = Math.max(-1.5, Math.min(1.5, view.rise + down / 120));
    draw();
  }

  let held = null;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    held = event;
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    turn(event.clientX - held.clientX, event.clientY - held.clientY);
    held = event;
  });
  canvas.addEventListener("keydown", (event) => {
    const arrows = { ArrowLeft: [-12, 0], ArrowRight: [12, 0], ArrowUp: [0, -12], ArrowDown: [0, 12] };
    if (!(event.key in arrows)) return;
    event.preventDefault();
    turn(...arrows[event.key]);
  });
  new ResizeObserver(draw).observe(canvas);
  keepDrawn(draw, ["r", "p", "level"].map(element));
})();
