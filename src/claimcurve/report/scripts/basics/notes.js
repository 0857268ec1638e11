// A claim's own words. Where a server stands behind the page, they lead to the claims that are like them.

import { element } from "./elements.js";
import { IS_LIVE } from "./narrowing.js";
import { shorter } from "./words.js";

export const LONGEST_PHRASE = 400;

export function quoted(text) {
  const href = `#${new URLSearchParams({ like: text.slice(0, LONGEST_PHRASE), section: "ask" })}`;
  return element("blockquote", {}, shorter(text, 600), IS_LIVE && [" ", element("a", { href }, "More like this")]);
}
