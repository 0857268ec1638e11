// Keeps the product, the mode and the section on show the same as those in the address.

import { addressOf, viewOf } from "./address.js";
import { drawWaiting } from "../charts/drawing.js";
import { element } from "../basics/elements.js";
import { unpacked } from "../basics/packed.js";
import { Product } from "./product.js";
import { TOPICS, pageOf } from "./topics.js";

const byId = (id) => document.getElementById(id);
const REPORT_TITLE = document.title;
let shown = null;
let turn = 0;

const viewIn = (section) => ({ product: shown.facts.product, mode: shown.focus.mode, section });
const barBottom = () => document.querySelector(".bar").offsetHeight + 24;

function sectionInView() {
  const sections = [...document.querySelectorAll(".topic, .evidence, .finding, #findings, #stock")];
  return scrollY > 0 ? sections.findLast((each) => each.id && each.getBoundingClientRect().top < barBottom())?.id : "";
}

async function showProduct(view) {
  const [picker, own] = [byId("chosen"), ++turn];
  const name = view.product ?? shown?.facts.product;
  const option = [...picker.options].find((each) => each.value === name) ?? picker.options[0];
  const mode = view.mode ?? (view.product ? "(all)" : shown?.focus.mode);
  if (shown?.facts.product === name && shown?.focus.mode === mode && shown) return;
  byId("charts").setAttribute("aria-busy", true);
  const product = new Product(await unpacked(`product-${option.dataset.place}`), mode);
  if (own !== turn) return;
  shown = product;
  picker.value = option.value;
  byId("mode").replaceChildren(...product.totalAndModes.map((of) => element("option", { value: of.mode }, of.name)));
  byId("mode").value = product.focus.mode;
  const missing = [
    name && name !== option.value && `product ${name}`,
    mode && mode !== product.focus.mode && `mode ${mode}`,
  ].find(Boolean);
  const told = missing
    ? [element("p", { class: "skipped", role: "status" }, `This report has no charts of the ${missing}.`)]
    : [];
  byId("charts").replaceChildren(...told, ...pageOf(product));
  document.title = `${product.facts.product} · ${REPORT_TITLE}`;
  for (const link of document.querySelectorAll("a[data-section]")) link.href = addressOf(viewIn(link.dataset.section));
}

async function followAddress() {
  const view = viewOf(location.hash);
  await showProduct(view);
  if (view.section) byId(view.section)?.scrollIntoView();
  else if (!view.product) scrollTo(0, 0);
  drawWaiting();
}

// Only the reader's own scrolling moves the address, and not the page's while it fills.
function noteSection() {
  let [isReaders, timer] = [false, 0];
  for (const kind of ["wheel", "touchmove", "keydown"])
    addEventListener(kind, () => (isReaders = true), { passive: true });
  addEventListener("hashchange", () => (isReaders = false));
  addEventListener("scroll", () => {
    clearTimeout(timer);
    timer = setTimeout(
      () => isReaders && shown && history.replaceState(null, "", addressOf(viewIn(sectionInView()))),
      300,
    );
  });
}

export function startViewing() {
  history.scrollRestoration = "manual";
  byId("contents").append(...TOPICS.map(({ id, link }) => element("a", { href: `#${id}`, "data-section": id }, link)));
  // The reader stays at the same topic, to compare products or modes by switching between them.
  const go = (view) => {
    const topic = byId(sectionInView())?.closest(".topic")?.id;
    location.hash = addressOf({ ...view, section: topic ?? "product" });
  };
  byId("chosen").onchange = () => go({ product: byId("chosen").value });
  byId("mode").onchange = () => go({ product: byId("chosen").value, mode: byId("mode").value });
  addEventListener("hashchange", followAddress);
  // A link to the address that the page already has changes nothing, and yet should lead there.
  addEventListener(
    "click",
    (event) => event.target.closest("a")?.hash === location.hash && location.hash && followAddress(),
  );
  noteSection();
  followAddress();
}
