// What the viewer has chosen, by pointer or by keyboard. It is kept for the next visit.
import { byId } from "./dom.js";

const KEY = "wqn-stream-view";
const KEPT = ["window", "highpass", "lowpass", "notch", "span", "show", "theme", "clock"];
const MONTAGES = {
  recorded: "As recorded", bipolar: "Longitudinal", transverse: "Transverse", vertex: "Against Cz", ears: "Against the ears", average: "Average",
};
const CHAINED = ["bipolar", "transverse"];
// Up to this many channels are taken for an anaesthesia monitor's.
const FEW = 8;
const boxes = () => [...document.querySelectorAll("#channels input")];
const chosen = { polarity: {}, ...stored() };
let layout = null;

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

const number = (id) => Number(byId(id).value);
export const view = {
  get isAnaesthesia() { return byId("layout").value === "anaesthesia"; },
  get uvPerMm() { return number("gain"); },
  get windowS() { return number("window"); },
  get spanS() { return number("span"); },
  get filter() { return { highPassHz: number("highpass"), lowPassHz: number("lowpass"), notchHz: number("notch") }; },
  get channel() { return number("channel"); },
  // Those of the numbers and the spectra.
  get channels() { return this.isAnaesthesia && layout?.labels.length > 1 ? [this.channel, number("other-channel")] : [this.channel]; },
  get show() { return byId("show").value; },
  get polarity() { return number("polarity"); },
  get montage() { return layout.montages[this.isAnaesthesia ? "recorded" : byId("montage").value]; },
  get rows() {
    if (this.isAnaesthesia) {
      return this.channels.map((plus, place) => ({ label: layout.labels[plus], plus, minus: null, side: place ? "right" : "left" }));
    }
    const shown = boxes().map((box) => box.checked), count = layout.labels.length;
    const others = layout.others.map((other, index) => ({ label: other.label, plus: count + index, minus: null, other, group: -1 }));
    return [...this.montage, ...others].filter(({ plus, minus }) => shown[plus] || (shown[minus] && CHAINED.includes(byId("montage").value)));
  },
};

function choose(node, value) {
  if ([...node.options].some((option) => option.value === String(value))) node.value = value;
}

function showPolarity() {
  const montage = byId("montage").value;
  byId("polarity").value = montage === "recorded" ? "1" : "-1";
  choose(byId("polarity"), chosen.polarity?.[montage]);
}

function showLook() {
  document.documentElement.dataset.theme = byId("theme").value;
  document.body.classList.toggle("anaesthesia", view.isAnaesthesia);
  document.body.classList.toggle("reading", !view.isAnaesthesia);
  document.body.classList.toggle("paired", view.channels.length > 1);
}

const sizeOf = ({ labels }) => (labels.length <= FEW ? "few" : "many");

// Call it once the channels are listed.
export function offerMontages(next) {
  layout = next;
  const options = Object.keys(next.montages).map((name) => new Option(MONTAGES[name], name));
  byId("montage").replaceChildren(...options);
  choose(byId("montage"), chosen.montage);
  showPolarity();
  const isSame = chosen.labels === JSON.stringify([next.labels, next.others]) && Array.isArray(chosen.shown);
  const first = [...next.shown, ...next.others.flatMap((other, index) => (other.is_shown ? [next.labels.length + index] : []))];
  boxes().forEach((box, index) => (box.checked = (isSame ? chosen.shown : first).includes(index)));
  ["channel", "other-channel"].forEach((id, place) => choose(byId(id), isSame ? chosen.pair?.[place] : next.pair[place]));
  byId("layout").value = sizeOf(next) === "few" ? "anaesthesia" : "reading";
  choose(byId("layout"), chosen.layouts?.[sizeOf(next)]);
  showLook();
}

function remember(id) {
  if (id === "montage") {
    chosen.montage = byId("montage").value;
    showPolarity();
  }
  if (id === "polarity") chosen.polarity = { ...chosen.polarity, [byId("montage").value]: byId("polarity").value };
  for (const each of KEPT) chosen[each] = byId(each).value;
  chosen.sensitivity = byId("gain").value;
  if (layout) {
    const shown = boxes().flatMap((box, index) => (box.checked ? [index] : [])), pair = [number("channel"), number("other-channel")];
    const layouts = { ...chosen.layouts, [sizeOf(layout)]: byId("layout").value };
    Object.assign(chosen, { labels: JSON.stringify([layout.labels, layout.others]), pair, shown, layouts });
  }
  showLook();
  try {
    localStorage.setItem(KEY, JSON.stringify(chosen));
  } catch {
    // Storage is off, so the choices last until a reload.
  }
}

export function set(id, value) {
  byId(id).value = value;
  byId(id).dispatchEvent(new Event("change", { bubbles: true }));
}

function step(id, by, wraps = false) {
  const { options, selectedIndex, length } = byId(id), next = selectedIndex + by;
  if (length) set(id, options[wraps ? next % length : Math.min(Math.max(next, 0), length - 1)].value);
}

const press = (id) => () => byId(id).click();
const KEYS = {
  p: press("pause"),
  n: press("next"),
  b: press("previous"),
  e: () => !byId("bedside").hidden && byId("mark").click(),
  "?": press("help"),
  ArrowLeft: press("earlier"),
  ArrowRight: press("later"),
  PageUp: press("earlier"),
  PageDown: press("later"),
  Escape: press("live"),
  g: () => byId("go-to").select(),
  r: () => set("show", view.show === "raw" ? "output" : "raw"),
  d: () => set("show", view.show === "removed" ? "both" : "removed"),
  v: () => step("show", 1, true),
  c: () => step("channel", 1, true),
  m: () => step("montage", 1, true),
  i: () => step("polarity", 1, true),
  l: () => step("layout", 1, true),
  t: () => step("theme", 1, true),
  "+": () => step("gain", -1),
  "=": () => step("gain", -1),
  "-": () => step("gain", 1),
  "[": () => step("window", -1),
  "]": () => step("window", 1),
};

export function bindControls(changed, moreKeys) {
  const keys = { ...KEYS, ...moreKeys };
  const showOnly = (isShown) => () => {
    boxes().forEach((box, index) => (box.checked = isShown(index)));
    remember();
    changed();
  };
  for (const id of KEPT) choose(byId(id), chosen[id]);
  choose(byId("gain"), chosen.sensitivity);
  byId("layout").value = "reading";
  showLook();
  document.addEventListener("change", ({ target }) => {
    if (target.type === "text") return;
    remember(target.id);
    changed();
  });
  byId("all").onclick = showOnly(() => true);
  byId("one").onclick = showOnly((index) => index === view.channel);
  byId("help").onclick = () => byId("legend").showModal();
  document.addEventListener("keydown", (event) => {
    const isForBrowser = event.ctrlKey || event.metaKey || (event.altKey && event.key.length > 1);
    if (event.target.id === "go-to" && event.key === "Escape") event.target.blur();
    else if (isForBrowser || event.target.id === "go-to" || document.querySelector("dialog[open]")) return;
    if (!Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
}
