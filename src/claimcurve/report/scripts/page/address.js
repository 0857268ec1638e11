// The view as the page's address gives it: #product=P2&mode=seal&section=forecast, with whatever the reader has set.

let current = {};

export const currentView = () => current;

function addressOf(view) {
  const isStated = ([name, value]) => (value ?? "") !== "" && !(name === "mode" && value === "(all)");
  const { section, ...others } = view;
  const parts = Object.entries({ ...others, section }).filter(isStated);
  return `#${parts.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")}`;
}

function pointLinks() {
  for (const link of document.querySelectorAll("a[data-section]")) {
    link.href = addressOf({ ...current, section: link.dataset.section });
  }
}

// Notes a change in the address, with no new entry in the history.
export function remember(changes) {
  current = { ...current, ...changes };
  history.replaceState(null, "", addressOf(current));
  pointLinks();
}

// An address that names only a section, as #set-aside does, keeps the rest of the view.
export function readAddress() {
  const text = location.hash.slice(1);
  if (text && !text.includes("=")) remember({ section: text });
  else current = Object.fromEntries(new URLSearchParams(text));
  pointLinks();
  return current;
}

export function goTo(changes) {
  // The address may be ahead of `current`, until the browser has told of its change.
  const stated = location.hash.includes("=")
    ? Object.fromEntries(new URLSearchParams(location.hash.slice(1)))
    : current;
  location.hash = addressOf({ ...stated, ...changes });
}
