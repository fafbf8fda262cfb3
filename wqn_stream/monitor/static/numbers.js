// The large numbers. Each names its channel, and one that is blank says why.
import { byId, element, setText } from "./dom.js";

const NUMBERS = {
  edge: ["spectral_edge_hz", 1],
  median: ["median_frequency_hz", 1],
  suppression: ["suppression_pct", 0],
  quality: ["quality_pct", 0],
  muscle: ["muscle_uv", 1],
};
const DEAD = { flat: "no usable signal: it is flat", railed: "no usable signal: out of range", "no data": "no data" };

// Each channel has its `label` and `state`, and its `indices` or the reason for their `absence`.
export function showNumbers(channels) {
  for (const [id, [key, digits]] of Object.entries(NUMBERS)) {
    const tile = byId(id);
    while (tile.children.length > channels.length + 1) tile.lastElementChild.remove();
    while (tile.children.length < channels.length + 1) tile.append(element("p", {}, element("b"), element("i"), element("small")));
    channels.forEach((channel, place) => {
      const { indices } = channel, value = indices?.[key] ?? null, cell = tile.children[place + 1];
      const [number, name, remark] = cell.children;
      setText(number, value === null ? "--" : value.toFixed(digits));
      setText(name, channel.label);
      setText(remark, value === null ? whyBlank(id, channel) : remarkOn(id, channel));
      cell.classList.toggle("doubtful", Boolean(indices && id !== "muscle" && !indices.reliable));
    });
  }
}

function whyBlank(id, { indices, absence, state }) {
  if (!indices) return absence;
  if (state in DEAD) return DEAD[state];
  if (state === "warming up") return "warming up";
  if (state === "stale reference") return "long artifact";
  if (id === "muscle") return indices.quality_pct ? "not measured here" : "no usable signal";
  return indices.quality_pct ? "too little clean signal" : "no usable signal";
}

function remarkOn(id, { indices, state }) {
  if (id === "muscle") return "";
  const doubt = Math.round(indices.doubt_pct ?? 0), remarks = doubt ? [`${doubt}% in doubt`] : [];
  if (!indices.reliable) remarks.push(state === "warming up" ? "warming up" : "low quality");
  else if (id === "suppression" && indices.maybe_no_signal) remarks.push("suppression or no signal");
  return remarks.join(", ");
}
