// Asks the server that stands behind a live page. The page loads anew once a refresh has changed the results.

const VERSION = document.body.dataset.live;
const [LOOK_EVERY, PATIENCE] = [3000, 600_000]; // milliseconds
const STALE = 409;
const GONE = "claimcurve explore does not answer. Start it again, and open the address that it prints.";

// The server's reason for giving no answer.
export class Refusal extends Error {}

export async function fetched(path, question = {}) {
  const query = new URLSearchParams({ version: VERSION, question: JSON.stringify(question) });
  const response = await fetch(`api/${path}?${query}`, { signal: AbortSignal.timeout(PATIENCE) }).catch(() => null);
  if (!response) throw new Refusal(GONE);
  if (response.status === STALE) location.reload();
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

export const asked = async (path, question) => (await fetched(path, question)).json();

// `tell` gets what is wrong, or nothing.
export function followRefreshes(tell) {
  const look = async () => {
    await fetched("version").then(
      () => tell(""),
      (refusal) => tell(refusal.message),
    );
    setTimeout(look, LOOK_EVERY);
  };
  setTimeout(look, LOOK_EVERY);
}
