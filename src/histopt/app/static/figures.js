// The map and the history, on the data page.
import { draw, drawingsOf } from "./chart.js";

const holder = document.querySelector("[data-drawings]:has(.chart)");
if (holder) {
  const { figures } = await drawingsOf(holder);
  for (const chart of holder.querySelectorAll(".chart")) await draw(chart, figures[chart.id]);
}
