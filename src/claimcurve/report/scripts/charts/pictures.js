// A chart as a picture for a slide, with its title, its legend and its source.

import { save } from "../basics/csv.js";
import { EMBEDDING } from "./drawing.js";
import { button, element, keyOf, shape } from "../basics/elements.js";
import { INK, SLATE } from "../basics/greys.js";
import { FONT } from "./marks.js";
import { dateName, shorter } from "../basics/words.js";

const [WIDTH, MARGIN, LEAST_HEIGHT, SHARPNESS] = [900, 24, 360, 2];
const KEY_WIDTH = 24;
const ruler = element("canvas").getContext("2d");

function widthOf(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

// Lays its parts out one below the other.
class Sheet {
  parts = [];
  top = MARGIN;

  text(words, x, size, attributes) {
    // XML admits no control character, and no half of a pair.
    const clean = words.toWellFormed().replace(/\p{Cc}/gu, " ");
    this.parts.push(shape("text", { x, y: this.top + size, "font-size": size, fill: INK, ...attributes }, clean));
  }

  paragraph(words, size, { weight = 400, fill = SLATE } = {}) {
    const lines = [];
    for (const word of words.split(" ").filter(Boolean)) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && widthOf(longer, size, weight) <= WIDTH) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    for (const line of lines) {
      this.text(line, MARGIN, size, { "font-weight": weight, fill });
      this.top += 1.4 * size;
    }
  }

  legend(entries) {
    let left = 0;
    for (const entry of entries) {
      const name = shorter(entry.name, 80);
      const width = KEY_WIDTH + widthOf(name, 13);
      if (left && left + width > WIDTH) [left, this.top] = [0, this.top + 20];
      const box = { x: 8, width: 10, height: 10, fill: entry.colour };
      const sign = entry.key === "box" ? shape("rect", box) : keyOf(entry).firstChild;
      this.parts.push(shape("g", { transform: `translate(${MARGIN + left} ${this.top + 3})` }, sign));
      this.text(name, MARGIN + left + KEY_WIDTH, 13);
      left += width + 16;
    }
    this.top += entries.length ? 24 : 0;
  }
}

async function pictureOf({ title, subtitle, legend, remarks, spec }, source) {
  const height = spec.params[0].value.length ? spec.height : Math.max(spec.height, LEAST_HEIGHT);
  const drawn = await vegaEmbed(element("div"), { ...spec, width: WIDTH, height }, EMBEDDING);
  const markup = (await drawn.view.toSVG()).replace(/\p{Cc}/gu, " ");
  drawn.finalize();
  const sheet = new Sheet();
  sheet.paragraph(title, 20, { weight: 600, fill: INK });
  sheet.paragraph(subtitle, 14);
  sheet.top += 8;
  sheet.legend(legend);
  const plot = new DOMParser().parseFromString(markup, "image/svg+xml").documentElement;
  sheet.parts.push(shape("g", { transform: `translate(${MARGIN} ${sheet.top})` }, plot));
  sheet.top += height + 10;
  sheet.paragraph(remarks, 12);
  const { asOf } = document.body.dataset;
  sheet.paragraph([source, asOf && `as of ${dateName(Date.parse(asOf))}`].filter(Boolean).join(" · "), 12);
  const size = { width: WIDTH + 2 * MARGIN, height: Math.ceil(sheet.top + MARGIN / 2) };
  const attributes = { ...size, viewBox: `0 0 ${size.width} ${size.height}`, "font-family": FONT };
  const picture = shape("svg", attributes, shape("rect", { ...size, fill: "#fff" }), sheet.parts);
  return { ...size, text: new XMLSerializer().serializeToString(picture) };
}

async function asPng({ text, width, height }) {
  const image = element("img", { src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = element("canvas", { width: SHARPNESS * width, height: SHARPNESS * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done, "image/png"));
}

// `source` says whose chart it is.
export function pictureButtons(name, chart, source) {
  const formats = { png: asPng, svg: ({ text }) => new Blob([text], { type: "image/svg+xml" }) };
  return Object.entries(formats).map(([extension, convert]) => {
    const [label, download] = [extension.toUpperCase(), async () => convert(await pictureOf(chart, source))];
    return button(label, async () => save(name, extension, await download()), { "aria-label": `${label}: ${name}` });
  });
}
