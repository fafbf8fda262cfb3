// The parts of the page that are text.
import { elapsed, isTimeOfDay, timeText } from "./clock.js";
import { byId, element, setText } from "./dom.js";
import { BARS, STATES } from "./words.js";

const ANSWER_MS = 5000;
let shownEvents = "", shownHolding = "", answerTimer = 0;

export function showHeader({ name, bypass, delay, rate_hz: rate, channels }) {
  setText(byId("name"), name ?? "wqn-stream");
  setText(byId("bypass"), bypass ? "Bypass ON: output is raw" : "Bypass off");
  byId("bypass").classList.toggle("on", bypass);
  const added = `added delay ${delay.hold_back_ms} ms + ${delay.transit_ms.toFixed(1)} ms`;
  setText(byId("delay"), rate ? `${rate} Hz · ${added}` : "");
  document.querySelectorAll("#channels em").forEach((node, index) => {
    const state = channels[index]?.state ?? "passed", [word, title] = STATES[state];
    setText(node, word);
    if (node.dataset.state !== state) [node.dataset.state, node.title] = [state, title];
  });
}

export function showReview({ name, start_time: start, duration_s: durationS, done_s: doneS, is_published: isPublished }) {
  setText(byId("name"), name);
  const what = isPublished ? "as it was put out then" : "corrected here";
  const ready = doneS < durationS ? `${Math.floor((100 * doneS) / durationS)}% ready` : "";
  setText(byId("delay"), [start, elapsed(durationS), what, ready].filter(Boolean).join(" · "));
  Object.assign(byId("progress"), { hidden: !ready, value: doneS / durationS });
}

export function answer(text) {
  setText(byId("answer"), text);
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => setText(byId("answer"), ""), ANSWER_MS);
}

export function showHolding(messages) {
  if (JSON.stringify(messages) === shownHolding) return;
  shownHolding = JSON.stringify(messages);
  byId("holding").replaceChildren(...messages.map((message) => element("li", {}, message)));
}

export function showChannels({ labels, others }) {
  for (const id of ["channel", "other-channel"]) byId(id).replaceChildren(...labels.map((label, index) => new Option(label, index)));
  const rows = [...labels, ...others.map(({ label }) => label)].map((label, index) => {
    const box = element("input", { type: "checkbox", title: `Draw ${label}` });
    const row = element("label", {}, box, element("span", { title: label }, label), element("em"));
    return element("li", { className: index < labels.length ? "" : "reading-only" }, row);
  });
  byId("channels").replaceChildren(...rows);
}

export function showLegend() {
  for (const { name, meaning } of BARS) setText(document.querySelector(`#legend .${name}`), meaning);
}

// Live, the newest comes first. In review they are in order, and the list follows `nowS`.
export function showEvents(events, nowS = null) {
  const key = JSON.stringify([events, isTimeOfDay()]), list = byId("events");
  if (key !== shownEvents) {
    shownEvents = key;
    const rows = events.map(({ time, at_s: atS, level, message }) => {
      const when = time && byId("clock").value === "day" ? new Date(time).toLocaleTimeString([], { hourCycle: "h23" }) : timeText(atS);
      return element("li", { className: level }, element("button", { value: atS, title: "Show the traces of this moment" }, element("time", {}, when), message));
    });
    list.replaceChildren(...(nowS === null ? rows.reverse() : rows));
  }
  if (nowS === null) return;
  const row = list.children[Math.max(events.findLastIndex(({ at_s: atS }) => atS <= nowS), 0)];
  if (!row || row.hasAttribute("aria-current")) return;
  list.querySelector("[aria-current]")?.removeAttribute("aria-current");
  row.setAttribute("aria-current", "true");
  list.scrollTop = row.offsetTop - list.offsetTop - list.clientHeight / 3;
}
