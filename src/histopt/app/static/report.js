// The report lies in a frame that cannot be looked into, so it tells its height.

const frame = document.getElementById("report");
addEventListener("message", ({ source, data }) => {
  if (frame && source === frame.contentWindow && Number.isFinite(data.height)) frame.style.height = `${data.height}px`;
});
frame?.contentWindow.postMessage("height?", "*");
