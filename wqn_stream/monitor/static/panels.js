// The parts of the page that are text.
import { element, setText } from "./dom.js";

const FIRST_SHOWN = 16;
const NUMBERS = {
  edge: ["spectral_edge_hz", 1],
  median: ["median_frequency_hz", 1],
  suppression: ["suppression_pct", 0],
  quality: ["quality_pct", 0],
  muscle: ["muscle_uv", 1],
};
const byId = (id) => document.getElementById(id);
let shownEvents = "";

export function showHeader({ name, bypass, delay, rate_hz: rate, channels }) {
  setText(byId("name"), name ?? "wqn-stream");
  setText(byId("bypass"), bypass ? "Bypass ON: output is raw" : "Bypass off");
  byId("bypass").classList.toggle("on", bypass);
  const added = `added delay ${delay.hold_back_ms} ms + ${delay.transit_ms.toFixed(1)} ms transit`;
  setText(byId("delay"), rate ? `${rate} Hz · ${added}` : "");
  document.querySelectorAll("#channels em").forEach((node, index) => {
    const state = channels[index]?.state ?? "";
    setText(node, state);
    if (node.dataset.state !== state) node.dataset.state = state;
  });
}

export function showChannels(labels, previous) {
  if (JSON.stringify(labels) === JSON.stringify(previous)) return;
  byId("channel").replaceChildren(...labels.map((label, index) => new Option(label, index)));
  const rows = labels.map((label, index) => {
    const box = element("input", { type: "checkbox", checked: index < FIRST_SHOWN });
    return element("li", {}, element("label", {}, box, element("span", {}, label), element("em", {})));
  });
  byId("channels").replaceChildren(...rows);
}

export function showNumbers(indices) {
  for (const [id, [key, digits]] of Object.entries(NUMBERS)) {
    const value = indices?.[key] ?? null;
    let remark = "";
    if (indices && id !== "muscle" && !indices.reliable) remark = value === null ? "no usable signal" : "low quality";
    else if (id === "suppression" && indices?.maybe_no_signal) remark = "suppression or no signal";
    setText(byId(id).querySelector("b"), value === null ? "--" : value.toFixed(digits));
    setText(byId(id).querySelector("small"), remark);
    byId(id).classList.toggle("doubtful", Boolean(indices && id !== "muscle" && !indices.reliable));
  }
}

export function showEvents(events) {
  const key = JSON.stringify(events);
  if (key === shownEvents) return;
  shownEvents = key;
  const rows = events.map(({ time, level, message }) => {
    const clock = new Date(time).toLocaleTimeString([], { hourCycle: "h23" });
    return element("li", { className: level }, element("time", {}, clock), message);
  });
  byId("events").replaceChildren(...rows.reverse());
}
