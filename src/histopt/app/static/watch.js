// Shows a run as it goes, and its result once it is over.
import { draw } from "./chart.js";
import { poll, refresh } from "./common.js";

const chart = document.getElementById("course");
const amount = (value) => value?.toLocaleString("en", Math.abs(value) >= 1e5 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 6 });

function show(id, text) {
  const element = document.getElementById(id);
  if (element && element.textContent !== (text ?? "–")) element.textContent = text ?? "–";
}

function headline({ state, ahead, engine }) {
  if (state === "stopping") return "Stopping, and writing what it has";
  if (state === "running") return chart ? "Searching for the best plan" : "Working";
  if (ahead) return `Queued behind ${ahead} other job${ahead > 1 ? "s" : ""}`;
  return engine === "compiling" ? "Compiling the engine" : "Starting";
}

function offerToKeep(what) {
  const [stop, words] = [document.querySelector("button.stop"), `Stop and keep ${what}`];
  if (stop && stop.textContent !== words) stop.textContent = words;
}

async function showSearch(points, seconds) {
  const [, best, bound] = points.at(-1);
  if (best !== null) offerToKeep("the best plan");
  show("best", amount(best) ?? "none yet");
  show("bound", bound === null ? null : amount(Math.max(bound, 0)));
  const gap = best && bound !== null ? Math.abs(best - Math.max(bound, 0)) / best : null;
  show("gap", gap === null ? null : `${(100 * gap).toFixed(2)}%`);
  const upToNow = [...points, [seconds, best, bound]];
  const line = (index, color) => ({
    type: "scatter", mode: "lines", hoverinfo: "skip", line: { color, shape: "hv" },
    x: upToNow.map((point) => point[0]), y: upToNow.map((point) => (point[index] > 0 ? point[index] : null)),
  });
  const axis = { fixedrange: true, automargin: true, gridcolor: "#e4e8ec", zeroline: false };
  await draw(chart, {
    traces: [line(1, "#24588a"), line(2, "#d08a26")],
    layout: {
      xaxis: { ...axis, title: { text: "Seconds" }, rangemode: "tozero" },
      yaxis: { ...axis, exponentformat: "B" },
      font: { family: getComputedStyle(chart).fontFamily, color: "#5b6875" },
      margin: { l: 8, r: 20, t: 16, b: 24 },
      showlegend: false,
    },
  });
}

function showCount([, made, planned]) {
  if (made) offerToKeep("what is done");
  show("made", `${made} of ${planned}`);
  Object.assign(document.querySelector("progress"), { max: planned, value: made });
}

poll(document.getElementById("watch").dataset.address, async (progress) => {
  const { state, engine, seconds, points = [] } = progress;
  if (state === "over") return refresh();
  show("state", headline(progress));
  if (!progress.ahead) document.getElementById("ahead")?.remove();
  show("seconds", seconds === undefined ? null : `${Math.floor(seconds)} s`);
  document.getElementById("compiling").hidden = engine !== "compiling";
  if (points.length) await (chart ? showSearch(points, seconds) : showCount(points.at(-1)));
}, 500);
