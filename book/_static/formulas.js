// Fit the formulas to the page's width.
"use strict";

// A formula in the text takes the punctuation after it along, which could otherwise start a line.
addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll(".bd-article span.math")) {
    const text = formula.nextSibling;
    if (text instanceof Text && /^[.,;:?]/.test(text.data)) {
      text.splitText(1);
      formula.append(text);
    }
  }
});

// Shrink a displayed formula that is wider than the page. One that would be too small scrolls.
addEventListener("load", async () => {
  const SMALLEST = 0.6;
  await window.MathJax?.startup?.promise;
  const observer = new ResizeObserver((entries) => requestAnimationFrame(() => {
    for (const { target } of entries) {
      const formula = target.querySelector("mjx-container");
      if (!formula || !target.clientWidth) continue;
      formula.style.zoom = 1;
      const fit = target.clientWidth / target.scrollWidth;
      if (fit < 1) formula.style.zoom = Math.max(SMALLEST, 0.98 * fit);
    }
  }));
  document.querySelectorAll(".bd-article div.math").forEach((block) => observer.observe(block));
});
