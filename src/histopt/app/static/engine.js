// Says that the engine is being compiled, for as long as it is.
import { poll } from "./common.js";

const note = document.getElementById("engine");
poll(note.dataset.address, ({ engine }) => {
  note.hidden = engine !== "compiling";
  return engine === "ready";
}, 1000);
