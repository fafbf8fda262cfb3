// Decides whether what is on screen is live, and makes it unmistakable when it is not.
import { setText } from "./dom.js";

// Longer than the second between some amplifiers' packets, and within the promised two.
const SILENCE_MS = 1500;
const TITLES = { waiting: "No signal yet", stalled: "No data", disconnected: "Source lost" };

export function judge({ open, status, review, statusAt, samplesAt, summary }, now) {
  if (summary) return { live: false, title: "Finished", detail: summary, isOver: true };
  // A recording cannot go stale, and its server may be busy correcting it.
  if (open && review) return { live: true, title: "Review", detail: "" };
  if (!open || now - statusAt > SILENCE_MS) {
    return { live: false, title: "No connection", detail: "The service does not answer. Trying again." };
  }
  if (!status) return { live: false, title: "Connecting", detail: "" };
  if (status.state in TITLES) return { live: false, title: TITLES[status.state], detail: status.detail };
  if (now - samplesAt > SILENCE_MS) {
    return { live: false, title: "No data", detail: "No samples are arriving." };
  }
  return { live: true, title: status.state === "warming_up" ? "Warming up" : "Live", detail: "" };
}

export function showLiveness({ live, title, detail, isOver }, status) {
  document.body.classList.toggle("ended", Boolean(isOver));
  document.body.classList.toggle("dead", !live);
  const state = document.getElementById("state");
  state.classList.toggle("warming", status?.state === "warming_up");
  setText(state, title);
  setText(document.querySelector("#alarm b"), title);
  setText(document.querySelector("#alarm span"), detail);
  setText(document.querySelector("title"), `${title} · ${document.getElementById("name").textContent}`);
}
