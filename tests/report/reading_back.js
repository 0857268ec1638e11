// Reads back what each view of the page shows, draws and downloads. Vega is left out, since drawing takes most of the time.

async () => {
  window.vegaEmbed = async (plot, spec) => {
    Object.assign(plot, { spec, innerHTML: "<svg></svg>" });
    return { finalize() {} };
  };
  let saved;
  URL.createObjectURL = (blob) => ((saved = blob), "");
  HTMLAnchorElement.prototype.click = () => {};

  const all = (within, selector) => [...within.querySelectorAll(selector)];
  const colourOf = (key) => key.getAttribute("style")?.match(/#\w+/)?.[0] ?? key.firstChild?.getAttribute("stroke");
  const keys = (entries) => entries.map((entry) => [entry.textContent, colourOf(entry.firstChild)]);

  function cellsOf(place) {
    const next = all(place, ".pager button").at(-1);
    const rows = all(place, "tbody tr").map((row) => [...row.children].map((cell) => cell.textContent));
    return next && !next.disabled ? (next.click(), [...rows, ...cellsOf(place)]) : rows;
  }

  function exhibit(takeaway) {
    const place = takeaway.closest("figure, .result");
    const tables = place ? [place] : all(takeaway.parentNode, ".mode-table");
    return {
      name: place?.dataset.chart ?? place?.dataset.table ?? "Modes",
      title: place?.querySelector("h4").textContent ?? "",
      sql: takeaway.querySelector("pre").textContent,
      legend: keys(place ? all(place, ".legend li") : all(takeaway.parentNode, ".mode-table tbody th")),
      cells: tables.flatMap(cellsOf),
      layers: (place?.querySelector(".plot")?.spec.layer ?? []).map(({ mark, data }) => [mark.type, data.values]),
      names: place?.querySelector(".plot")?.spec.params[0].value,
    };
  }

  const [places, downloads] = [new Map(), []]; // most exhibits are alike for every mode, and are kept once

  async function show(product, mode) {
    location.hash = new URLSearchParams({ product, mode, section: "all" });
    const isShown = () =>
      document.title.startsWith(product) &&
      document.getElementById("mode").value === mode &&
      all(document, "#charts .plot").every((plot) => plot.spec);
    for (const start = Date.now(); !isShown(); await new Promise((resume) => setTimeout(resume, 20))) {
      if (Date.now() - start > 60_000) throw new Error(`${product}, ${mode} is not shown`);
    }
    const exhibits = [];
    for (const takeaway of all(document, "#charts .takeaway")) {
      const text = JSON.stringify({ product, ...exhibit(takeaway) });
      if (!places.has(text)) {
        places.set(text, places.size);
        takeaway.querySelector("button").click();
        downloads.push(saved);
      }
      exhibits.push(places.get(text));
    }
    const sections = Object.fromEntries(all(document, ".topic").map((topic) => [topic.id, topic.textContent]));
    return { product, mode, exhibits, sections };
  }

  const views = [];
  const options = (id) => all(document, `#${id} option`).map((option) => option.value);
  for (const product of options("chosen").reverse()) {
    views.push(await show(product, "(all)"));
    for (const mode of options("mode").slice(1)) views.push(await show(product, mode));
  }
  const files = await Promise.all(downloads.map((blob) => blob.text()));
  return `[${JSON.stringify(views)}, [${[...places.keys()]}], ${JSON.stringify(files)}]`;
};
