
// Paper cannot unfold a table or ask for more rows.
function startPrinting() {
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = all("details:not([open])");
    for (const details of closed) details.open = true;
    fillList(Math.max(list.shown, PRINTED));
    if (!current.reason) drawChart(current, CHART.printed);
  });
  addEventListener("afterprint", () => {
    for (const details of closed) details.open = false;
    fillList();
    if (!current.reason) drawChart(current);
  });
}

document.body.classList.add("live");
startPicture();
startList();
startPlace();
if (byId("search")) startSearch();
startPrinting();
