// The page's one tooltip.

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

function hideTooltip() {
  tooltip.hidden = true;
  for (const crosshair of document.querySelectorAll(".crosshair")) crosshair.hidden = true;
}

function tooltipOfMark(_handler, event, _item, text) {
  if (text) showTooltip(event, JSON.parse(text));
  else hideTooltip();
}

// A line has no mark to point at, so a crosshair follows the pointer to the nearest drawn point.
function followPointer(plot, view, { xs, describe }) {
  const crosshair = element("div", { class: "crosshair", hidden: "" });
  plot.append(crosshair);
  plot.onpointermove = plot.onpointerdown = (event) => {
    const left = view.origin()[0] + view.padding().left;
    const pixels = xs.map((x) => left + view.scale("x")(x));
    const at = nearestPlace(pixels, event.clientX - plot.getBoundingClientRect().left);
    const top = view.origin()[1] + view.padding().top;
    crosshair.style.cssText = `left: ${pixels[at]}px; top: ${top}px; height: ${view.height()}px`;
    crosshair.hidden = false;
    showTooltip(event, describe(xs[at]));
  };
  plot.onpointerleave = (event) => event.pointerType === "mouse" && hideTooltip();
}

addEventListener("scroll", hideTooltip, { passive: true });
