// Brings the page to life.

import { browseSetAside } from "./aside.js";
import { browsePlan } from "../money/spares.js";
import { csvButton } from "../basics/csv.js";
import { showRunOff } from "../money/runoff.js";
import { unpacked } from "../basics/packed.js";
import { startViewing } from "./viewing.js";

for (const place of document.querySelectorAll("[data-rows]")) {
  place.replaceWith(csvButton(place.dataset.name, () => JSON.parse(place.dataset.rows)));
}
const aside = document.getElementById("aside-rows");
if (aside) unpacked("aside-data").then((rows) => browseSetAside(aside, rows));
const stock = document.getElementById("stock-rows");
if (stock) unpacked("stock-data").then((plan) => browsePlan(stock, plan));
const runOffPlace = document.getElementById("runoff");
if (runOffPlace) showRunOff(runOffPlace);
if (document.getElementById("chosen")?.options.length) startViewing();
