// A scenario's changes to its sites, in a table and on the map. The form holds them as [site, key, text].
import { draw, drawingsOf } from "./chart.js";

const MOST_ROWS = 60;
const IS_TODAY = document.querySelector("input[name=today]") !== null;
const STATUSES = { "": IS_TODAY ? "Not open today" : "May open", open: "Must open", close: "Must stay closed" };
const FIGURES = { capacity: "Capacity", fixed_cost: "Fixed cost" };
const MARKS = { open: { color: "#2f8f7f", symbol: "square" }, close: { color: "#b8402f", symbol: "x" } };

const holder = document.getElementById("sites");
const [find, chart] = [document.getElementById("find"), document.getElementById("places")];
const field = document.getElementById("question").elements.namedItem("sites");
const { sites, figures } = await drawingsOf(holder);
const { compare } = new Intl.Collator(undefined, { numeric: true });
const byName = [...sites.name.keys()].sort((a, b) => compare(sites.name[a], sites.name[b]));
const changes = new Map();
const element = (tag, properties = {}, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
const changed = (site, key) => changes.get(sites.name[site])?.[key] ?? "";
const statusOf = (site) => changed(site, "status") || sites.status[site];

function change(name, key, text) {
  changes.set(name, { ...changes.get(name), [key]: text.trim() });
  const all = [...changes].flatMap(([site, own]) => Object.entries(own).map((entry) => [site, ...entry]));
  field.value = JSON.stringify(all.filter((entry) => entry[2]));
}

// The status and the two figures. A figure that is left blank shows the data's own.
function controlsOf(site, onChange) {
  const name = sites.name[site];
  const own = sites.status[site];
  const options = Object.entries(STATUSES).filter(([value]) => !own || value !== own)
    .map(([value, words]) => new Option(value || !own ? words : STATUSES[own], value));
  const controls = { status: element("select", { ariaLabel: `Status of ${name}` }, ...options) };
  for (const [key, words] of Object.entries(FIGURES)) {
    const figure = sites[key][site]?.toLocaleString("en", { maximumFractionDigits: 2, useGrouping: false });
    const [disabled, ariaLabel] = [sites.sized[site], `${words} of ${name}`];
    controls[key] = element("input", { ariaLabel, disabled, placeholder: disabled ? "by size" : figure ?? "unlimited" });
  }
  for (const [key, control] of Object.entries(controls)) {
    control.value = key === "status" && changed(site, key) === own ? "" : changed(site, key);
    control.addEventListener("input", () => {
      change(name, key, control.value);
      onChange?.();
      if (key === "status") markSites();
    });
  }
  return Object.values(controls);
}

function listSites() {
  const wanted = find.value.trim().toLowerCase();
  const isChanged = (site) => Number(["status", ...Object.keys(FIGURES)].some((key) => changed(site, key)));
  const found = byName.filter((site) => sites.name[site].toLowerCase().includes(wanted));
  const shown = found.sort((a, b) => isChanged(b) - isChanged(a)).slice(0, MOST_ROWS);
  holder.querySelector("tbody").replaceChildren(...shown.map((site) => element("tr", {},
    element("th", { scope: "row", className: "text" }, element("bdi", {}, sites.name[site])),
    ...controlsOf(site).map((control) => element("td", {}, control)))));
  document.getElementById("site-count").textContent = !found.length ? "No site has that name."
    : shown.length < found.length ? `The first ${shown.length} of ${found.length.toLocaleString("en")}. Find the others by name${chart ? " or on the map" : ""}.` : "";
}

// The forced sites are a trace of their own, so the thousands of other markers are left alone.
function forcedTrace() {
  const { x, y } = figures.places.traces.at(-1);
  const forced = [...sites.name.keys()].filter(statusOf);
  const marks = (key) => forced.map((site) => MARKS[statusOf(site)][key]);
  return {
    type: "scatter", mode: "markers", hoverinfo: "skip", x: forced.map((site) => x[site]), y: forced.map((site) => y[site]),
    marker: { size: 14, color: marks("color"), symbol: marks("symbol"), line: { color: "white", width: 1 } },
  };
}

function markSites() {
  if (chart?.data) Plotly.react(chart, [...chart.data.slice(0, -1), forcedTrace()], chart.layout);
}

function editOnMap(site, isOnTheLeft) {
  document.querySelector(".popup")?.remove();
  const words = ["Status", ...Object.values(FIGURES)];
  const controls = controlsOf(site, listSites);
  const done = element("button", { type: "button", onclick: () => popup.remove() }, "Done");
  const popup = element("div", { className: `card popup ${isOnTheLeft ? "right" : "left"}`, role: "dialog", ariaLabel: sites.name[site] },
    element("h3", {}, element("bdi", {}, sites.name[site])),
    ...controls.map((control, index) => element("label", { className: "field" }, words[index], control)), done);
  popup.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" && (event.key !== "Enter" || event.target.tagName !== "INPUT")) return;
    event.preventDefault();
    popup.remove();
  });
  chart.after(popup);
  controls[0].focus();
}

// A site that the data no longer has could not be taken back, so it is dropped.
const known = new Set(sites.name);
const given = JSON.parse(field.value || "[]").filter(([name]) => known.has(name));
for (const [name, key, text] of given) changes.set(name, { ...changes.get(name), [key]: text });
field.value = JSON.stringify(given);
listSites();
find.addEventListener("input", listSites);
find.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
if (chart) {
  const { traces } = figures.places;
  const quiet = traces.map((trace, index) => (index === traces.length - 1 ? trace : { ...trace, hoverinfo: "skip" }));
  await draw(chart, { ...figures.places, traces: [...quiet, forcedTrace()] });
  chart.on("plotly_click", ({ points: [{ pointIndex, x, xaxis: { range } }] }) => editOnMap(pointIndex, 2 * x < range[0] + range[1]));
  markSites(); // which the table may have changed meanwhile
  chart.dataset.ready = "";
}
