// Sends today's flows as soon as they are chosen.
import { upload } from "./upload.js";

document.getElementById("flows")?.addEventListener("change", async ({ target }) => {
  const [status, plan] = [document.getElementById("flows-status"), target.form.elements.plan];
  plan.value = status.textContent = "";
  if (!target.files.length) return;
  target.form.ariaBusy = "true";
  try {
    plan.value = (await upload(target.dataset.address, target.files[0], { plan: "" })).name;
    status.textContent = `${plan.value} is in.`;
  } catch (error) {
    status.textContent = error.message;
  }
  status.classList.toggle("wrong", !plan.value);
  target.form.ariaBusy = null;
});
