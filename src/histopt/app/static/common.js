// What every page does: follow a job, ask before removing, and send a form only once.

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Hands each answer to `show`, until that returns true.
export async function poll(address, show, milliseconds = 300) {
  const offline = document.getElementById("offline");
  for (;;) {
    const answer = await fetch(address).then((response) => (response.ok ? response.json() : null)).catch(() => null);
    offline.hidden = answer !== null;
    if (answer && (await show(answer))) return;
    await pause(answer ? milliseconds : 3000);
  }
}

// By a GET, even if this page was the answer to a form.
export function refresh() {
  location.replace(location.pathname + location.search);
  return true;
}

for (const { dataset } of document.querySelectorAll("[data-follow]")) {
  const isOver = (state) => (dataset.untilNot ? state !== dataset.untilNot : state === "over");
  poll(dataset.follow, ({ state }) => isOver(state) && refresh());
}

document.querySelector("[data-back]")?.addEventListener("click", () => history.back());
document.querySelector(".at-once")?.form.submit();

addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  const isDeclined = () => submitter?.matches(".confirm") && !confirm(`${submitter.ariaLabel}? Its files stay on disk.`);
  if (form.ariaBusy || isDeclined()) event.preventDefault();
  else form.ariaBusy = "true";
});
addEventListener("pageshow", () => document.querySelectorAll("form").forEach((form) => (form.ariaBusy = null)));
