// A protocol's photograph. Over plain HTTP, a file input is the only way to the camera.
"use strict";

const camera = {
  token: null, // of the step that asked, which fixes the plot
  file: null,
  element: (id) => document.getElementById(id),

  // The page must not reload meanwhile, though the camera's app may well cut its link.
  get isOpen() {
    return this.token !== null;
  },

  open({ token, subject }) {
    if (this.isOpen) return;
    this.token = token;
    this.element("camera-subject").textContent = subject;
    this.show("");
    this.element("camera-input").click(); // where a browser forbids this, the button does it
  },

  show(words, state = "") {
    this.element("camera").className = `cover open ${state}`;
    this.element("camera-words").textContent = words;
  },

  close() {
    this.token = this.file = null;
    this.element("camera").className = "cover";
  },

  async send() {
    this.show("Saving…", "sending");
    const reply = await post("/files/photo", { step: this.token, name: "photo" }, this.file);
    if (!reply.error) return this.close();
    play("trouble");
    this.show(`NOT SAVED. ${reply.error}`, "failed");
  },
};

addEventListener("DOMContentLoaded", () => {
  const input = camera.element("camera-input");
  input.addEventListener("change", () => {
    if (!input.files.length || !camera.isOpen) return;
    camera.file = input.files[0];
    input.value = "";
    camera.send();
  });
  camera.element("camera-again").addEventListener("click", () => camera.send());
  camera.element("camera-cancel").addEventListener("click", () => camera.close());
});
