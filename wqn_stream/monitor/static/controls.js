// What the viewer has chosen, by pointer or by keyboard.
const byId = (id) => document.getElementById(id);
const boxes = () => [...document.querySelectorAll("#channels input")];

export const view = {
  get reachUv() { return Number(byId("gain").value); },
  get windowS() { return Number(byId("window").value); },
  get spanS() { return Number(byId("span").value); },
  get filter() { return byId("filter").value; },
  get channel() { return Number(byId("channel").value); },
  get raw() { return byId("raw").checked; },
  get shown() { return boxes().flatMap((box, index) => (box.checked ? [index] : [])); },
  get paused() { return !byId("paused").hidden; },
  pause(paused) {
    byId("paused").hidden = !paused;
    byId("pause").setAttribute("aria-pressed", paused);
    byId("pause").textContent = paused ? "Resume" : "Pause";
  },
};

function step(id, by, wraps = false) {
  const select = byId(id);
  const next = select.selectedIndex + by;
  select.selectedIndex = wraps ? next % select.length : Math.min(Math.max(next, 0), select.length - 1);
}

const KEYS = {
  p: () => view.pause(!view.paused),
  r: () => (byId("raw").checked = !view.raw),
  c: () => step("channel", 1, true),
  "+": () => step("gain", -1),
  "=": () => step("gain", -1),
  "-": () => step("gain", 1),
  "[": () => step("window", -1),
  "]": () => step("window", 1),
};

export function bindControls(changed) {
  const then = (action) => () => {
    action();
    changed();
  };
  document.addEventListener("change", changed);
  byId("pause").onclick = then(KEYS.p);
  byId("all").onclick = then(() => boxes().forEach((box) => (box.checked = true)));
  byId("one").onclick = then(() => boxes().forEach((box, index) => (box.checked = index === view.channel)));
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    then(KEYS[event.key])();
  });
}
