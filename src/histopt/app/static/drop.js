// Takes the files or the folder that are dropped anywhere on the page, or chosen.
import { ask, upload } from "./upload.js";

const zone = document.querySelector(".drop");
const status = document.getElementById("drop-status");
const USABLE = /^[^.~].*\.((csv|tsv|tab|txt)(\.gz)?|parquet|xls[xmb]?|ods|toml)$/i;

// To leave in mid-copy would make a study that lacks some of its files.
const warn = (event) => event.preventDefault();

async function send(all, title) {
  // A study file comes last, since it names the others.
  const isStudy = (file) => Number(/\.toml$/i.test(file.name));
  const files = all.filter((file) => USABLE.test(file.name)).sort((a, b) => isStudy(a) - isStudy(b));
  status.classList.remove("wrong");
  try {
    if (!files.length) throw new Error("That is no table. Give a workbook (xlsx, xls, ods), CSV or Parquet.");
    if (new Set(files.map((file) => file.name)).size < files.length) throw new Error("Two files have the same name. Rename one.");
    if ("new" in zone.dataset) {
      const body = new URLSearchParams({ name: title ?? files[0].name.replace(/\.\w+(\.gz)?$/i, "") });
      zone.dataset.address = (await ask(zone.dataset.address, { method: "POST", body })).address;
      delete zone.dataset.new;
    }
    addEventListener("beforeunload", warn);
    for (const [index, file] of files.entries()) {
      status.textContent = `Copying ${file.name} (${index + 1} of ${files.length})`;
      await upload(zone.dataset.address, file);
    }
    removeEventListener("beforeunload", warn);
    location.assign(`${zone.dataset.address}/data`);
  } catch (error) {
    removeEventListener("beforeunload", warn);
    status.textContent = error.message;
    status.classList.add("wrong");
    status.scrollIntoView({ block: "nearest" });
  }
}

async function filesIn(entry) {
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const [reader, files] = [entry.createReader(), []];
  for (let batch; (batch = await new Promise((resolve) => reader.readEntries(resolve))).length; ) {
    for (const each of batch) files.push(...(await filesIn(each)));
  }
  return files;
}

zone.querySelector("input").addEventListener("change", ({ target }) => {
  if (target.files.length) send([...target.files]);
  target.value = "";
});
addEventListener("dragover", (event) => {
  event.preventDefault();
  zone.classList.add("over");
});
addEventListener("dragleave", () => zone.classList.remove("over"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  zone.classList.remove("over");
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
  const folder = entries.find((entry) => entry?.isDirectory);
  const files = folder ? (await Promise.all(entries.map(filesIn))).flat() : [...event.dataTransfer.files];
  if (files.length) send(files, folder?.name);
});
