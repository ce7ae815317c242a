// Sends files to a study.

export async function ask(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The file could not be sent. It may be too large, or the app may have ended.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const upload = (study, file, query = {}) =>
  ask(`${study}/files?${new URLSearchParams({ name: file.name, ...query })}`, { method: "PUT", body: file });
