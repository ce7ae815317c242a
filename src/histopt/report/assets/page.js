// Draws the charts in `report`, and redraws those that follow the period selector.
"use strict";

const selector = document.getElementById("period");
const period = () => selector?.selectedIndex ?? 0;

// Plotly reads tags in any text, so a name is escaped as in figures/style.py.
const label = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const unitsOf = ({ decimals }) => new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
// A plan's page has one set of flows, and a comparison one for each map. All are drawn to one scale.
const everyPeriod = [report, ...Object.values(report.figures)].flatMap((each) => each.flows?.periods ?? []);
const largestFlow = everyPeriod.reduce((most, each) => each.demand.reduce((a, b) => Math.max(a, b), most), 0) || 1;

function currentFlows(flows) {
  const { site, customer, demand } = flows.periods[period()];
  return site.map((_, entry) => ({
    site: site[entry],
    customer: customer[entry],
    demand: demand[entry],
    served: site[entry] < flows.sites.length - 1,
  }));
}

// One marker for each flow, with an area that grows with its demand. Small ones lie on top.
function flowMarkers(flows, place, colours, widest) {
  const units = unitsOf(flows);
  const shown = currentFlows(flows).sort((a, b) => b.demand - a.demand);
  return {
    type: "scatter",
    mode: "markers",
    name: "flows",
    x: shown.map((flow) => place(flow)[0]),
    y: shown.map((flow) => place(flow)[1]),
    hoverinfo: "text",
    hovertext: shown.map(({ site, customer, demand, served }) =>
      `<b>${label(flows.customers[customer])}</b><br>${units.format(demand)} ` +
      (served ? `from ${label(flows.sites[site])}` : "unserved")),
    marker: {
      size: shown.map((flow) => Math.max(flow.served ? 5 : 9, widest * Math.sqrt(flow.demand / largestFlow))),
      symbol: shown.map((flow) => (flow.served ? "circle" : "x")),
      color: shown.map((flow) => colours[flow.site]),
      opacity: 0.72,
      line: { color: "white", width: 0.8 },
    },
  };
}

// A flow that is shorter round the back of the globe leaves by the map's edges.
function addLine(trace, [x0, y0], [x1, y1], turn) {
  const shift = turn ? turn * Math.round((x1 - x0) / turn) : 0;
  for (const [from, to] of shift ? [[x0, x1 - shift], [x0 + shift, x1]] : [[x0, x1]]) {
    trace.x.push(from, to, NaN);
    trace.y.push(y0, y1, NaN);
  }
}

const emptyLines = (line) => ({ type: "scatter", mode: "lines", x: [], y: [], hoverinfo: "skip", opacity: 0.55, line });

// One trace for each colour.
function flowLines(flows, { sites, customers, colours, turn }) {
  const traces = {};
  for (const flow of currentFlows(flows).filter((each) => each.served)) {
    const color = colours[flow.site];
    addLine((traces[color] ??= emptyLines({ color, width: 1.2 })), sites[flow.site], customers[flow.customer], turn);
  }
  return Object.values(traces);
}

// The inbound flows, in three widths, and the plants that have a place.
function plantTraces(flows, { sites, plants, turn }) {
  if (!plants || !flows.inbound) return [];
  const [{ plant, site, quantity }, units, color] = [flows.inbound[period()], unitsOf(flows), "#1c2733"];
  const [lines, sent, largest] = [{}, plants.names.map(() => []), quantity.reduce((a, b) => Math.max(a, b), 0)];
  plant.forEach((from, lane) => {
    if (!plants.points[from]) return;
    const width = Math.max(1, Math.ceil((3 * quantity[lane]) / largest) || 0);
    lines[width] ??= { ...emptyLines({ color, width, dash: "6px,4px" }), name: "inbound" };
    addLine(lines[width], plants.points[from], sites[site[lane]], turn);
    sent[from].push(`${units.format(quantity[lane])} to ${label(flows.sites[site[lane]])}`);
  });
  const placed = Object.keys(plants.points);
  const listed = (lanes) => (lanes.length > 12 ? [...lanes.slice(0, 11), `and ${lanes.length - 11} more`] : lanes);
  const markers = {
    type: "scatter",
    mode: "markers+text",
    name: "plants",
    x: placed.map((at) => plants.points[at][0]),
    y: placed.map((at) => plants.points[at][1]),
    text: placed.map((at) => label(plants.names[at].slice(0, 28))),
    textposition: "top center",
    textfont: { color, style: "italic" },
    hoverinfo: "text",
    hovertext: placed.map((at) => [`<b>${label(plants.names[at])}</b>, plant`, ...listed(sent[at])].join("<br>")),
    marker: { symbol: "triangle-up", size: 17, color, line: { color: "white", width: 1.5 } },
  };
  return [...Object.values(lines), markers];
}

function tracesOf({ traces, map, matrix, lengths, backdrop, flows = report.flows }, width) {
  if (map) {
    const widest = Math.min(26, width / 24, 260 / Math.sqrt(flows.customers.length));
    const customers = flowMarkers(flows, (flow) => map.customers[flow.customer], map.colours, widest);
    const outlines = backdrop ? structuredClone(report.figures[backdrop].traces.slice(0, -2)) : [];
    const flowing = [...flowLines(flows, map), customers, ...plantTraces(flows, map)];
    return [...outlines, ...traces.slice(0, -1), ...flowing, traces.at(-1)];
  }
  if (matrix) {
    const place = (flow) => [matrix.columns[flow.customer], matrix.rows[flow.site]];
    return [flowMarkers(flows, place, matrix.colours, Math.min(20, width / 28))];
  }
  return traces.map((trace, index) => (lengths?.[index] ? { ...trace, x: lengths[index][period()] } : trace));
}

const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

// Plotly puts each name above its site. This moves it to a free side, or hides it until zooming makes room.
function placeLabels(chart) {
  const texts = [...chart.querySelectorAll(".textpoint text")];
  if (!texts.length) return;
  texts.forEach((text) => text.removeAttribute("transform"));
  const boxOf = (element) => element.getBoundingClientRect();
  const [frame, boxes] = [boxOf(chart.querySelector(".nsewdrag")), texts.map(boxOf)];
  const named = new Set(texts.map((text) => text.closest(".trace")));
  const taken = [...named].flatMap((trace) => [...trace.querySelectorAll(".point")]).map(boxOf);
  const isFree = (box) =>
    box.left > frame.left && box.right < frame.right && box.top > frame.top && box.bottom < frame.bottom &&
    !taken.some((other) => overlap(box, other));
  boxes.forEach((box, index) => {
    const level = taken[index].y + taken[index].height / 2 - box.y - box.height / 2;
    const [side, corner] = [box.width / 2 + 11, Math.max(box.width / 2 - 6, 0)];
    const aboveAndBelow = (x) => [[x, level - 16], [x, level + 17]];
    const moves = [...aboveAndBelow(0), [side, level], [-side, level], ...[corner, -corner].flatMap(aboveAndBelow)];
    const moved = ([x, y]) => new DOMRect(box.x + x - 2, box.y + y, box.width + 4, box.height);
    const move = moves.find((each) => isFree(moved(each)));
    texts[index].style.visibility = move ? "" : "hidden";
    if (!move) return;
    texts[index].setAttribute("transform", `translate(${move})`);
    taken.push(moved(move));
  });
}

async function draw(name) {
  const [chart, figure] = [document.getElementById(name), report.figures[name]];
  const [first, width] = [!chart.data, chart.clientWidth];
  const layout = { ...structuredClone(figure.layout), width, height: chart.clientHeight };
  if (width < 420) {
    layout.font.size = 11;
    if (layout.xaxis.nticks) layout.xaxis.nticks = 4;
  }
  if (figure.map) {
    layout.height = Math.round(Math.min(Math.max(width * figure.map.shape, 260), 1.3 * width, 700));
    layout.dragmode = matchMedia("(pointer: fine)").matches && "pan";
    if (chart.layout?.width === width) {
      // Another period keeps the reader's zoom.
      for (const axis of ["xaxis", "yaxis"]) layout[axis].range = chart.layout[axis].range;
    }
    chart.style.height = `${layout.height}px`;
  }
  await Plotly.react(chart, tracesOf(figure, width), layout, {
    displaylogo: false,
    showTips: false,
    typesetMath: false, // a name may hold dollar signs
    modeBarButtons: [figure.map ? ["pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"] : ["toImage"]],
    doubleClick: "reset",
    toImageButtonOptions: { filename: name, scale: 2 },
  });
  if (figure.map) {
    placeLabels(chart);
    if (first) chart.on("plotly_afterplot", () => placeLabels(chart));
  }
}

function listFlows() {
  const list = document.getElementById("flows");
  if (!list?.open) return;
  const [flows, units] = [report.flows, unitsOf(report.flows)];
  const body = list.querySelector("tbody");
  body.replaceChildren();
  for (const { site, customer, demand } of currentFlows(flows)) {
    const row = body.appendChild(document.createElement("tr"));
    [flows.customers[customer], flows.sites[site], units.format(demand)].forEach((text, column) => {
      const cell = row.insertCell();
      cell.className = column < 2 ? "text" : "amount";
      cell.appendChild(document.createElement("bdi")).textContent = text;
    });
  }
}

function showPeriod(index) {
  selector.selectedIndex = index;
  document.getElementById("earlier").disabled = index === 0;
  document.getElementById("later").disabled = index === selector.length - 1;
  for (const [name, { map, matrix, lengths }] of Object.entries(report.figures)) {
    if (map || matrix || lengths) draw(name);
  }
  listFlows();
}

document.getElementById("flows")?.addEventListener("toggle", listFlows);
if (selector) {
  document.getElementById("earlier").disabled = true;
  selector.addEventListener("change", () => showPeriod(period()));
  document.getElementById("earlier").addEventListener("click", () => showPeriod(period() - 1));
  document.getElementById("later").addEventListener("click", () => showPeriod(period() + 1));
}

const drawAll = () => Promise.all(Object.keys(report.figures).map(draw));
let drawnWidth = document.body.clientWidth;
function fitWidth() {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  drawAll();
}
addEventListener("resize", fitWidth);
matchMedia("print").addEventListener("change", fitWidth);
drawAll().then(() => (document.body.dataset.drawn = "all"));

// `histopt app` shows the page in a frame, which grows with it.
if (parent !== window) {
  const tellHeight = () => parent.postMessage({ height: document.body.scrollHeight + 1 }, "*");
  new ResizeObserver(tellHeight).observe(document.body);
  addEventListener("message", tellHeight);
}
