// Draws the plots one at a time, the nearest to the reader first, so that the page answers while it fills.

import { element, note } from "../basics/elements.js";
import { bestOf } from "../basics/lists.js";
import { followLine, followMarks } from "./tooltip.js";
import { tickLabel } from "../basics/words.js";

const PRINTED_WIDTH = 690; // of the text on A4 or Letter, in CSS pixels
export const EMBEDDING = {
  mode: "vega-lite",
  renderer: "svg",
  actions: false,
  defaultStyle: false,
  tooltip: false,
  expressionFunctions: { tickLabel },
};
const plots = new Map(); // from each plot's element to its chart and, once drawn, its view
const MAIN = document.querySelector("main");
let awaited = 0;
let isDrawing = false;
let isPrinting = false;

export function addPlot(chart) {
  const style = `min-height: ${chart.spec.height}px`;
  const label = `${chart.title}. The arrow keys read its values.`;
  const plot = element("div", { class: "plot", role: "img", tabindex: 0, "aria-label": label, style });
  plots.set(plot, { chart, label });
  return plot;
}

function sizeOf(plot) {
  const { height, params } = plots.get(plot).chart.spec;
  const hasNamedRows = params[0].value.length > 0; // which need their room
  if (!isPrinting) return { width: Math.max(plot.clientWidth, 240), height };
  return {
    width: plot.closest(".wide") ? PRINTED_WIDTH : PRINTED_WIDTH / 2 - 12,
    height: hasNamedRows ? height : Math.min(height, 205),
  };
}

async function draw(plot) {
  const entry = plots.get(plot);
  const size = sizeOf(plot);
  entry.drawn?.finalize();
  entry.width = size.width;
  try {
    entry.drawn = await vegaEmbed(plot, { ...entry.chart.spec, ...size }, EMBEDDING);
    // Vega names the plot as its own.
    plot.setAttribute("role", "img");
    plot.setAttribute("aria-label", entry.label);
    plot.removeAttribute("aria-roledescription");
    plot.querySelector("svg").setAttribute("aria-hidden", true);
    plot.style.minHeight = `${size.height}px`;
    if (entry.chart.hover) followLine(plot, entry.drawn.view, entry.chart.hover);
    else followMarks(plot);
  } catch (error) {
    plot.replaceChildren(note(`This chart could not be drawn: ${error.message}`));
    console.error(error);
  }
}

function waitingPlots() {
  for (const [plot, { drawn }] of plots) {
    if (plot.isConnected) continue;
    drawn?.finalize();
    plots.delete(plot);
  }
  const isOnShow = (plot) => isPrinting || plot.offsetParent;
  return [...plots].filter(([plot, { width }]) => isOnShow(plot) && width !== sizeOf(plot).width).map(([plot]) => plot);
}

export async function drawWaiting() {
  if (isDrawing) return;
  isDrawing = true;
  const closeness = (plot) => -Math.abs(plot.getBoundingClientRect().top - innerHeight / 3);
  for (let waiting = waitingPlots(); waiting.length; waiting = waitingPlots()) {
    MAIN.setAttribute("aria-busy", true);
    await draw(bestOf(waiting, closeness));
    await new Promise((resume) => setTimeout(resume));
  }
  isDrawing = false;
  MAIN.setAttribute("aria-busy", awaited > 0);
}

// The page counts as busy until this work is done, and what it adds is drawn.
export async function thenDrawn(work) {
  awaited += 1;
  MAIN.setAttribute("aria-busy", true);
  try {
    await work();
  } finally {
    awaited -= 1;
    drawWaiting();
  }
}

// Printing waits for no timer, so every plot is drawn at once, and at the width of the paper.
addEventListener("beforeprint", () => {
  isPrinting = true;
  waitingPlots().forEach(draw);
});
addEventListener("afterprint", () => {
  isPrinting = false;
  drawWaiting();
});
addEventListener("resize", drawWaiting);
