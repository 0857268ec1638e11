// Brings the page to life.

import { browseSetAside } from "./aside.js";
import { browsePlan } from "../money/spares.js";
import { csvButton, cutTo } from "../basics/csv.js";
import { thenDrawn } from "../charts/drawing.js";
import { exploring } from "../slices/exploring.js";
import { IS_LIVE } from "../basics/narrowing.js";
import { unpacked } from "../basics/packed.js";
import { unfoldForPrint } from "./printing.js";
import { showAge } from "./age.js";
import { showInvestigations } from "../slices/investigations.js";
import { showRunOff } from "../money/runoff.js";
import { showSegments } from "../slices/segments.js";
import { stackable } from "../basics/tables.js";
import { startViewing } from "./viewing.js";

for (const place of document.querySelectorAll("[data-rows]")) {
  const rows = JSON.parse(place.dataset.rows);
  place.replaceWith(csvButton(place.dataset.name, () => rows, { cut: cutTo(rows.length, place.dataset.count) }));
}
document.querySelectorAll(".scroller > table").forEach(stackable);
const runOffPlace = document.getElementById("runoff");
if (runOffPlace) showRunOff(runOffPlace);
for (const [id, data, show] of [
  ["aside-rows", "aside-data", browseSetAside],
  ["stock-rows", "stock-data", browsePlan],
  ["faults", "faults-data", showInvestigations],
  ["segments", "segments-data", showSegments],
]) {
  const place = document.getElementById(id);
  if (place) thenDrawn(async () => show(place, await unpacked(data)));
}
const made = document.getElementById("made");
if (made) showAge(made);
unfoldForPrint();
if (document.getElementById("chosen")) startViewing(IS_LIVE ? exploring() : null);
