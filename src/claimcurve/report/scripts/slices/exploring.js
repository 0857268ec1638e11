// What a live page adds: the filter bar, the section that answers for a slice, and a product's charts for that slice.

import { answerOf } from "./ask.js";
import { currentView } from "../page/address.js";
import { element, note } from "../basics/elements.js";
import { filterBar, filtersIn, setFilters } from "./filters.js";
import { Refusal, asked, followRefreshes } from "./server.js";
import { TOPICS } from "../page/topics.js";

// The engineer's sections need no prices or policies, which take most of the time.
const isBrief = (section) => TOPICS.some((topic) => topic.id === section && topic.reader === "engineer");

function orRefused(answer) {
  return answer.catch((error) => {
    if (error instanceof Refusal) return { refusal: error.message };
    throw error;
  });
}

export function exploring() {
  const [bar, section] = ["filters", "ask"].map((id) => document.getElementById(id));
  const [controls, about, trouble] = [element("div"), note(""), element("p", { class: "note bad", role: "alert" })];
  bar.append(controls, about, trouble);
  const ready = asked("fields").then((fields) => ({ fields, stand: filterBar(controls, fields) }));
  let [answered, used] = [null, {}];

  async function answer(view) {
    const filters = filtersIn(view);
    const question = { filters, split: view.split, at: view.at?.split(",") };
    const key = JSON.stringify([question, view.like]);
    if (key === answered) return;
    answered = key;
    section.setAttribute("aria-busy", true);
    const { fields, stand } = await ready;
    const made = asked("answer", question).then(async (found) => {
      const field = fields.find((each) => each.name === found.split?.column);
      return { parts: await answerOf(found, filters, field, view.like), split: field?.name, at: found.at };
    });
    const found = await orRefused(made);
    if (key !== answered) return;
    section.replaceChildren(...(found.parts ?? [element("p", { class: "skipped", role: "status" }, found.refusal)]));
    section.setAttribute("aria-busy", false);
    stand(currentView(), (used = found));
    if (found.refusal) answered = null;
  }

  addEventListener("narrow", async ({ detail }) => {
    const { fields } = await ready;
    // The settings may name a column in another way than the bar does.
    const named = (filter) => fields.find((each) => [each.name, ...each.keys].includes(filter.column))?.name;
    const filters = detail.map((filter) => ({ ...filter, column: named(filter) ?? filter.column }));
    const isOfSplit = filters.some((filter) => filter.column === used.split);
    setFilters(filters, isOfSplit ? { split: null } : {}); // the server then takes the next level down
  });
  followRefreshes((text) => (trouble.textContent = text));

  return {
    async follow(view, shown, isOfProduct) {
      const isFiltered = isOfProduct || shown === "ask";
      const whose =
        shown === "all"
          ? "The summary, the investigations, the segments, the stock and the data are"
          : "This section is";
      about.textContent =
        view.filters && (!isFiltered || shown === "all")
          ? `${whose} of the whole fleet: the filters do not apply.`
          : "";
      (await ready).stand(view);
      if (["ask", "all"].includes(shown)) await answer(view);
    },
    keyOf: (view, shown) => (view.filters ? [view.filters, isBrief(shown)] : ""),
    // Nothing, where the page itself holds what is wanted.
    async productIn(view, shown, held) {
      if (held && !view.filters) return null;
      const brief = Boolean(view.filters) && isBrief(shown);
      about.textContent ||= "Working the slice out…";
      const found = await orRefused(asked("product", { filters: filtersIn(view), product: view.product, brief }));
      about.textContent = about.textContent.replace("Working the slice out…", "");
      const topics = TOPICS.filter((topic) => !brief || isBrief(topic.id));
      return { ...found, partOf: (id) => found[id], topics };
    },
  };
}
