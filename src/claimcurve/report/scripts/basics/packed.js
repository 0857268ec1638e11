// The page's data lie deflated in elements of their own, so that only what is in view is unpacked.

export async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

export const packedIn = (id) => document.getElementById(id)?.textContent;
export const unpacked = (id) => inflated(packedIn(id));

export function rowsIn(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, at) => Object.fromEntries(names.map((name) => [name, columns[name][at]])));
}
