// The page /files: sends what is chosen, and shows what the box made of it.
"use strict";

function show(section, state, lines) {
  const reply = section.querySelector(".reply");
  reply.className = `reply ${state}`;
  reply.textContent = lines.join("\n");
  reply.scrollIntoView({ block: "nearest" });
  return reply;
}

function filledIn(section) {
  const fields = [...section.querySelectorAll("[name]")].map((x) => [x.name, x.value.trim()]);
  return Object.fromEntries(fields.filter(([, value]) => value));
}

function added(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

async function send(section, file, answer = {}) {
  const { kind, limitMb } = section.dataset;
  if (file.size > limitMb * 1e6) {
    return show(section, "trouble", [`${file.name} is larger than the limit of ${limitMb} MB.`]);
  }
  show(section, "", [`Reading ${file.name}…`]);
  const query = { ...filledIn(section), ...answer, name: file.name };
  const reply = await post(`/files/${kind}`, query, file);
  // A message that names an option is of no use while the options are folded away.
  const options = section.querySelector("details");
  if (options) options.open = [reply.error, reply.said].join(" ").includes(" --");
  if (reply.error) return show(section, "trouble", [reply.error]);
  if (!reply.question) {
    // Or the next file would be taken for the same trial.
    for (const field of section.querySelectorAll("[name]")) field.value = "";
    const box = show(section, "done", reply.said);
    return reply.table && added(box, "pre", { textContent: reply.table });
  }
  const box = show(section, "", [...reply.said, reply.question]);
  for (const [choice, effect] of Object.entries(reply.choices)) {
    const onclick = () => send(section, file, { [reply.option]: choice });
    added(box, "button", { className: "button", textContent: `${choice}: ${effect}`, onclick });
  }
  const onclick = () => show(section, "", ["Nothing was changed."]);
  added(box, "button", { className: "button", textContent: "Cancel", onclick });
}

for (const section of document.querySelectorAll("[data-kind]")) {
  const input = section.querySelector("[type=file]");
  input.addEventListener("change", () => {
    if (input.files.length) send(section, input.files[0]);
    input.value = ""; // so that the same file can be chosen again
  });
}

const downloads = document.getElementById("downloads");
for (const link of downloads.querySelectorAll("a")) {
  link.addEventListener("click", () => {
    link.search = new URLSearchParams(filledIn(downloads));
    show(downloads, "", [`${link.textContent}: the box is making it…`]);
    setTimeout(async () => {
      const reply = await fetch("/files/said").then((x) => x.json(), () => null);
      if (!reply) return show(downloads, "trouble", ["There is no link to the box."]);
      show(downloads, "done", [`${link.textContent}: see your downloads.`, ...reply.said]);
    }, 1000);
  });
}
