// The view as the page's address gives it: #product=P2&mode=seal&section=forecast.

export function viewOf(hash) {
  const text = hash.replace(/^#/, "");
  return text.includes("=") ? Object.fromEntries(new URLSearchParams(text)) : { section: text };
}

export function addressOf({ product, mode, section }) {
  const parts = Object.entries({ product, mode: mode === "(all)" ? null : mode, section }).filter(([, value]) => value);
  return `#${parts.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")}`;
}
