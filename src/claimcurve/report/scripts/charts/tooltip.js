// The page's one tooltip.

import { element, keyOf } from "../basics/elements.js";
import { IS_LIVE, narrowTo } from "../basics/narrowing.js";
import { ascending, bestOf, nearestPlace } from "../basics/lists.js";

const ARROWS = { ArrowRight: 1, ArrowLeft: -1, ArrowDown: 1, ArrowUp: -1 };
const tooltip = document.getElementById("tooltip");

function showTooltip(event, { heading, lines }) {
  const line = (each) =>
    element("p", {}, element("span", {}, each.colour && keyOf(each), each.name), element("span", {}, each.value));
  tooltip.replaceChildren(element("b", {}, heading), ...lines.map(line));
  tooltip.hidden = false;
  tooltip.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const beside = (at, size, room) => Math.max(4, at + size + 20 < room ? at + 16 : at - size - 16);
  tooltip.style.left = `${beside(event.clientX, width, document.documentElement.clientWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, height, innerHeight)}px`;
}

export function hideTooltip() {
  tooltip.hidden = true;
  for (const crosshair of document.querySelectorAll(".crosshair")) crosshair.hidden = true;
}

// Lets the reader step through a plot's points with the arrow keys, and leave it. `show` gets the place of one.
// On a live page, a click or Enter narrows the view to the filters that `inView` gives.
function followKeys(plot, count, show, inView) {
  const narrow = () => IS_LIVE && inView && inView() && narrowTo(inView());
  plot.onclick = narrow;
  plot.classList.toggle("narrows", IS_LIVE && Boolean(inView));
  const stride = Math.ceil(count / 10);
  const moves = { ...ARROWS, PageDown: stride, PageUp: -stride, Home: -count, End: count };
  let at = -1;
  plot.onkeydown = (event) => {
    const move = moves[event.key];
    if (event.key === "Escape") hideTooltip();
    if (event.key === "Enter") narrow();
    if (!move || !count) return;
    event.preventDefault();
    show((at = Math.min(Math.max(at + move, 0), count - 1)));
  };
  plot.onblur = (event) => event.relatedTarget?.matches(".plot:not(:focus-visible)") || hideTooltip();
  plot.onpointerleave = (event) => event.pointerType === "mouse" && hideTooltip();
}

// A line has no mark to point at, so a crosshair follows the pointer to the nearest drawn point.
export function followLine(plot, view, { xs, describe, filtersAt }) {
  let shown;
  const crosshair = element("div", { class: "crosshair", hidden: "" });
  plot.append(crosshair);
  const sorted = ascending(xs);
  const pixelOf = (x) => view.origin()[0] + view.padding().left + view.scale("x")(x);
  const show = (at, event) => {
    const [box, top, left] = [plot.getBoundingClientRect(), view.origin()[1] + view.padding().top, pixelOf(sorted[at])];
    crosshair.style.cssText = `left: ${left}px; top: ${top}px; height: ${view.height()}px`;
    [crosshair.hidden, shown] = [false, sorted[at]];
    showTooltip(event ?? { clientX: box.left + left, clientY: box.top + top }, describe(sorted[at]));
  };
  plot.onpointermove = plot.onpointerdown = (event) =>
    show(nearestPlace(sorted.map(pixelOf), event.clientX - plot.getBoundingClientRect().left), event);
  followKeys(plot, sorted.length, show, filtersAt && (() => shown && filtersAt(shown)));
}

// A finger covers several marks and hits none, so a touch takes the nearest.
export function followMarks(plot) {
  const tipOf = (mark) => mark.__data__?.datum?.tip;
  const marks = [...plot.querySelectorAll(".role-mark > *")].filter(tipOf);
  const unlike = [...new Map(marks.map((mark) => [tipOf(mark), mark])).values()];
  const filtersOf = (mark) => mark?.__data__.datum.filters;
  let shown;
  const show = (mark) => {
    shown = mark;
    const box = mark.getBoundingClientRect();
    showTooltip({ clientX: box.left + box.width / 2, clientY: box.top + box.height / 2 }, JSON.parse(tipOf(mark)));
  };
  plot.onpointermove = plot.onpointerdown = ({ clientX: x, clientY: y }) => {
    const gap = ({ left, right, top, bottom }) =>
      Math.hypot(Math.max(left - x, 0, x - right), Math.max(top - y, 0, y - bottom));
    if (marks.length) show(bestOf(marks, (mark) => -gap(mark.getBoundingClientRect())));
  };
  followKeys(plot, unlike.length, (at) => show(unlike[at]), marks.some(filtersOf) && (() => filtersOf(shown)));
}

addEventListener("scroll", () => document.activeElement.matches(".plot:focus-visible") || hideTooltip(), {
  passive: true,
});
addEventListener("pointerdown", (event) => event.target.closest(".plot") || hideTooltip());
