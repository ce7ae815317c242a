// Draws a figure as the report does. Plotly is large, so only a page with a chart loads it.

let loading;
const loadPlotly = () => (loading ??= new Promise((onload) => {
  const src = new URL("plotly.js", import.meta.url);
  document.head.append(Object.assign(document.createElement("script"), { src, onload }));
}));

export async function draw(chart, { traces, layout, map }) {
  await loadPlotly();
  const width = chart.clientWidth;
  const height = map ? Math.round(Math.min(Math.max(width * map.shape, 300), 1.3 * width, 520)) : 300;
  const dragmode = Boolean(map) && matchMedia("(pointer: fine)").matches && "pan";
  chart.style.height = `${height}px`;
  if (layout.xaxis.nticks) layout.xaxis.nticks = Math.floor(width / 110);
  await Plotly.react(chart, traces, { ...layout, dragmode }, {
    displaylogo: false,
    displayModeBar: Boolean(map),
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    doubleClick: "reset",
    responsive: true,
    showTips: false,
    typesetMath: false, // a name may hold dollar signs
  });
  chart.dataset.drawn = "";
}

export const drawingsOf = async (holder) => (await fetch(holder.dataset.drawings)).json();
