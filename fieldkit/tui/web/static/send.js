// Sending to the box, for both pages.
"use strict";

// Never rejects: what went wrong is the reply's `error`.
async function post(path, query, body) {
  // Under the page's own referrer policy, some browsers would not name the origin.
  const request = { method: "POST", body, referrerPolicy: "same-origin" };
  try {
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, request);
    const isJson = response.headers.get("Content-Type")?.includes("json");
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "There is no link to the box. Try again once it is back." };
  }
}

// The logger only notes it. The operator decides, on the screen Box.
function offerTime() {
  post("/time", { unix_ms: Date.now() });
}
addEventListener("load", offerTime);
setInterval(offerTime, 60_000);
