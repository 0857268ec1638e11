// Keeps the section, the product and the mode on show the same as those in the address.
//
// A live page has `exploring`, which follows the view too, and gets a product's data for the slice in view.

import { currentView, goTo, readAddress, remember } from "./address.js";
import { thenDrawn } from "../charts/drawing.js";
import { element } from "../basics/elements.js";
import { inflated, packedIn } from "../basics/packed.js";
import { Product } from "./product.js";
import { hideTooltip } from "../charts/tooltip.js";
import { TOPICS, pageOf } from "./topics.js";

const byId = (id) => document.getElementById(id);
const REPORT_TITLE = document.title;
const [FIRST_TOPIC, EVERYTHING] = ["claims", "all"];
const OF_ONE_PRODUCT = { mode: null, age: null, age_limit: null, usage_limit: null };
let exploring = null;
let shown = null; // what the product's sections were made for
let turn = 0;

// The section of the page that holds what the address names.
function sectionOf({ section, product }) {
  if (section === EVERYTHING || TOPICS.some((topic) => topic.id === section)) return section;
  if (section?.startsWith("alert-")) return "causes";
  return byId(section)?.closest(".view")?.id ?? (product ? FIRST_TOPIC : exploring ? "ask" : "findings");
}

function held(name) {
  const { options } = byId("chosen");
  const option = name ? [...options].find((each) => each.value === name) : options[0];
  const product = option && packedIn(`product-${option.dataset.place}`);
  return product && { product, partOf: packedIn, topics: TOPICS };
}

async function productOf({ product, partOf }, mode) {
  const data = await inflated(product);
  for (const alert of data.evidence) alert.claims = await inflated(partOf(`claims-${alert.number}`));
  return new Product(data, mode);
}

// Nothing of another product or mode stands in for one that the page lacks.
async function partsFor(view, section) {
  const asked = await exploring?.productIn(view, section, held(view.product));
  const source = asked ?? held(view.product);
  const told = (text) => [element("p", { class: "skipped missing", role: "status" }, text)];
  if (!source)
    return { parts: told(`This report has no charts of the product ${view.product}. Choose another above.`) };
  if (source.refusal) return { parts: told(source.refusal) };
  const product = await productOf(source, view.mode);
  const lacksMode = view.mode && view.mode !== product.focus.mode;
  const missing = `${product.name} has no charts of the mode ${view.mode}. Choose another above.`;
  return { product, lacksMode, parts: lacksMode ? told(missing) : pageOf(product, source.topics) };
}

async function showProduct(view, section) {
  const own = ++turn;
  const settings = [view.mode ?? "(all)", exploring?.keyOf(view, section)];
  if (shown?.name === (view.product ?? shown?.usual) && shown?.settings === String(settings)) return;
  byId("charts").classList.add("is-loading");
  const { product, lacksMode, parts } = await partsFor(view, section);
  if (own !== turn) return;
  const name = product?.name ?? view.product;
  shown = { name, usual: view.product ? shown?.usual : name, settings: String(settings) };
  const modes = product?.totalAndModes ?? [];
  byId("chosen").value = name;
  byId("mode").replaceChildren(...modes.map((of) => element("option", { value: of.mode }, of.name)));
  byId("mode").value = lacksMode ? null : product?.focus.mode;
  byId("charts").replaceChildren(...parts);
  byId("charts").classList.remove("is-loading");
}

function showOnly(section, isOfProduct) {
  const isWhole = section === EVERYTHING;
  for (const each of document.querySelectorAll(".view")) each.classList.toggle("away", !isWhole && each.id !== section);
  byId("product").classList.toggle("away", !isOfProduct);
  document.body.classList.toggle("is-whole", isWhole);
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
}

// The focus follows, so that the next Tab leads into the section and not through the rest of the links.
function leadTo(view, section) {
  const [named, whole] = [byId(view.section), byId(section)];
  const isInside = named && named !== whole && whole?.contains(named);
  const target = document.querySelector("#product:not(.away) .missing") ?? (isInside ? named : whole);
  if (isInside) named.scrollIntoView();
  else scrollTo(0, 0);
  if (!target || !view.section) return;
  target.tabIndex = -1;
  target.focus({ preventScroll: true });
  if (target.getBoundingClientRect().top > innerHeight / 2) (target.closest("#product") ?? target).scrollIntoView();
}

async function followAddress({ isLink = false } = {}) {
  const [before, view] = [currentView(), readAddress()];
  const [section, top] = [sectionOf(view), scrollY];
  const isOfProduct = section === EVERYTHING || TOPICS.some((topic) => topic.id === section);
  hideTooltip();
  showOnly(section, isOfProduct);
  const asking = exploring?.follow(view, section, isOfProduct);
  // A page on its own keeps a product ready to be printed. A live one would have to work it out.
  if (isOfProduct || !exploring) await showProduct(view, section);
  await asking;
  if (view !== currentView()) return;
  showOnly(section, isOfProduct);
  document.title = isOfProduct && shown?.name ? `${shown.name} · ${REPORT_TITLE}` : REPORT_TITLE;
  // A new product, mode or filter leaves the reader in place, to compare by switching.
  if (isLink || before.section !== view.section) leadTo(view, section);
  else scrollTo(0, top);
  if (section === "ask" && view.like && view.like !== before.like) byId("listed-claims")?.scrollIntoView();
  if (isOfProduct && shown?.name && !view.product) remember({ product: shown.name });
}

export function startViewing(live) {
  exploring = live;
  history.scrollRestoration = "manual";
  for (const { id, link, reader } of TOPICS) {
    document.querySelector(`[data-reader="${reader}"]`).append(element("a", { "data-section": id }, link));
  }
  byId("chosen").onchange = () => goTo({ ...OF_ONE_PRODUCT, product: byId("chosen").value });
  byId("mode").onchange = () => goTo({ mode: byId("mode").value });
  addEventListener("hashchange", () => thenDrawn(followAddress));
  // A link to the address that the page already has changes nothing, and yet should lead there.
  addEventListener("click", (event) => {
    if (location.hash && event.target.closest("a")?.hash === location.hash)
      thenDrawn(() => followAddress({ isLink: true }));
  });
  thenDrawn(() => followAddress({ isLink: true }));
}
