// Fits Textual's terminal to a tablet: type size, touch, sounds, and a link that may drop.
"use strict";

const CELL = { width: 0.61, height: 1.34 }; // of Roboto Mono, in font sizes, rounded up
const SILENCE_MS = 6000;
const SLIP_PX = 40;
// Each is a waveform, then tones as [hertz, start, seconds].
const SOUNDS = {
  saved: ["triangle", [1320, 0, 0.14]],
  ready: ["triangle", [880, 0, 0.09], [1100, 0.14, 0.09]],
  trouble: ["square", [440, 0, 0.16], [330, 0.2, 0.16], [440, 0.4, 0.16], [330, 0.6, 0.25]],
};

const audio = new AudioContext();

function play(name) {
  if (!Object.hasOwn(SOUNDS, name) || audio.state !== "running") return;
  const [type, ...tones] = SOUNDS[name];
  for (const [frequency, start, seconds] of tones) {
    const oscillator = new OscillatorNode(audio, { type, frequency });
    oscillator.connect(audio.destination);
    oscillator.start(audio.currentTime + start);
    oscillator.stop(audio.currentTime + start + seconds);
  }
  navigator.vibrate?.(name === "trouble" ? [200, 80, 200] : 50);
}

// The app asks things of this page by opening addresses. Nothing else may be opened from it.
window.open = (url = "") => {
  if (url === "/files") location.assign(url);
  else if (url.startsWith("photo:")) camera.open(JSON.parse(url.slice("photo:".length)));
  else play(url.replace("sound:", ""));
  return null;
};

// Browsers allow sound, and keep the display on, only after a touch or a key.
for (const gesture of ["touchend", "mousedown", "keydown"]) {
  addEventListener(gesture, () => audio.resume(), true);
}
let wakeLock;
addEventListener("pointerup", async () => {
  if (wakeLock?.released !== false) wakeLock = await navigator.wakeLock?.request().catch(() => {});
});

// The largest type that still gives the screens the cells that they are made for.
function fontSize() {
  const [columns, rows] = innerWidth > innerHeight ? [82, 24] : [62, 40];
  const fitting = Math.min(innerWidth / columns / CELL.width, innerHeight / rows / CELL.height);
  return Math.max(6, Math.floor(fitting));
}

// A glove presses long and slips, and browsers make no click of that.
function makeTouchesTaps(terminal) {
  let start;
  const began = (event) => {
    event.preventDefault();
    start = event.touches.length === 1 ? event.touches[0] : null;
  };
  terminal.addEventListener("touchstart", began, { passive: false, capture: true });
  terminal.addEventListener("touchend", ({ changedTouches: [end] }) => {
    if (!start) return;
    const { clientX, clientY, target } = start;
    if (Math.hypot(end.clientX - clientX, end.clientY - clientY) > SLIP_PX) return;
    for (const type of ["mousedown", "mouseup"]) {
      target.dispatchEvent(new MouseEvent(type, { clientX, clientY, bubbles: true }));
    }
  });
}

// A frozen screen would pass for a live one, so silence counts as a lost link.
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    let unanswered = 0;
    this.addEventListener("message", () => (unanswered = 0));
    this.addEventListener("close", reconnect);
    setInterval(() => {
      this.send(JSON.stringify(["ping", `${Date.now()}`]));
      if (++unanswered * 1000 > SILENCE_MS) {
        this.close();
        reconnect();
      }
    }, 1000);
  }

  send(message) {
    if (this.readyState === this.OPEN) super.send(message);
  }
};

async function reconnect() {
  if (document.body.classList.contains("lost")) return;
  document.body.classList.add("lost");
  if (!camera.isOpen) play("trouble");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    const answer = await fetch("page.css", { signal: AbortSignal.timeout(3000) }).catch(() => {});
    if (answer && !camera.isOpen) return location.reload();
  }
}

// A page that the Back button restores has lost its link.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

const openTerminal = window.onload;
window.onload = async () => {
  const terminal = document.getElementById("terminal");
  const size = fontSize();
  terminal.dataset.fontSize = size;
  terminal.dataset.sessionWebsocketUrl = new URL("ws", location).href.replace("http", "ws");
  await document.fonts.load(`${size}px "Roboto Mono"`).catch(() => {});
  openTerminal();
  makeTouchesTaps(terminal);
  const keys = terminal.querySelector("textarea");
  keys.inputMode = "none"; // the screens have their own keyboard
  keys.focus();
  keys.addEventListener("blur", () => setTimeout(() => keys.focus()));
  // The terminal cannot change its type size, and the logger holds all state: so start afresh.
  let settling;
  addEventListener("resize", () => {
    clearTimeout(settling);
    const misfits = () => fontSize() < size || fontSize() > 1.25 * size;
    settling = setTimeout(() => misfits() && !camera.isOpen && location.reload(), 500);
  });
};
