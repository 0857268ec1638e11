// Paper cannot be clicked, so for a print every fold is opened and every table shows all of its pages.

let opened = [];

function turnPages(isPrinting) {
  for (const table of document.querySelectorAll(".paged")) table.forPrint(isPrinting);
}

export function unfoldForPrint() {
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details.rest:not([open])")];
    for (const fold of opened) fold.open = true;
    turnPages(true);
  });
  addEventListener("afterprint", () => {
    for (const fold of opened) fold.open = false;
    turnPages(false);
  });
}
