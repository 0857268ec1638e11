// Shows the chosen product.

const chosen = document.getElementById("chosen");

// The reader stays at the same topic, to compare products by switching between them.
function placeInPage() {
  const topic = [...document.querySelectorAll(".topic")].findLast((each) => each.getBoundingClientRect().top < 100);
  if (!topic || topic.getBoundingClientRect().bottom < 0) return () => {};
  const depth = -topic.getBoundingClientRect().top;
  return () => {
    const { top, height } = document.getElementById(topic.id).getBoundingClientRect();
    scrollBy(0, top + (depth < height ? depth : -100));
  };
}

async function showChosen() {
  const [charts, place] = [document.getElementById("charts"), chosen.value];
  charts.setAttribute("aria-busy", true);
  const product = await loadProduct(place);
  if (place !== chosen.value) return;
  const goBack = placeInPage();
  charts.replaceChildren(...pageOf(product));
  goBack();
  drawWaiting();
}

document.getElementById("contents").append(...TOPICS.map(({ id, link }) => element("a", { href: `#${id}` }, link)));
chosen.onchange = showChosen;
for (const link of document.querySelectorAll("a[data-product]")) {
  link.onclick = () => {
    chosen.value = link.dataset.product;
    showChosen();
  };
}
showChosen();
