// What the interactive figures share: Plotly's options, and the colours of the reader's theme.
"use strict";

const PLOT_OPTIONS = { displayModeBar: false, responsive: true, scrollZoom: false };

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--pst-color-${name}`).trim();
}

function themedLayout() {
  return {
    font: { size: 13, color: themeColour("text-base") },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", showlegend: false,
  };
}

// Draw now, and again whenever a control or the theme changes.
function keepDrawn(draw, controls) {
  controls.forEach((control) => control.addEventListener("input", draw));
  new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  return draw();
}
