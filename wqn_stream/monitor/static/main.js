// Wires the connection to the stores, and the stores to what is drawn.
import { connect } from "./connection.js";
import { bindControls, view } from "./controls.js";
import { drawDsa } from "./dsa.js";
import { judge, showLiveness } from "./liveness.js";
import { showChannels, showEvents, showHeader, showNumbers } from "./panels.js";
import { Spectra } from "./spectra.js";
import { TraceStore } from "./store.js";
import { drawTraces } from "./traces.js";

const FRAME_MS = 40;
const heard = { open: false, status: null, statusAt: -Infinity, samplesAt: -Infinity };
let layout = null, store = null, frozen = null, spectra = null, indices = null;
let shownUntil = 0, drawnAt = 0, restUntil = 0, stale = true;

function onLayout(next) {
  if (next.id !== layout?.id) showChannels(next.labels, layout?.labels);
  layout = next;
  store = new TraceStore(next.labels.length, next.rate_hz, view.filter);
  frozen = indices = null;
  view.pause(false);
  onView();
}

function onStatus(message) {
  const advanced = heard.status && message.status.samples_out > heard.status.samples_out;
  Object.assign(heard, { status: message.status, statusAt: performance.now() });
  // The history that comes with a new connection is no sign of life.
  if (advanced) heard.samplesAt = Math.max(heard.samplesAt, heard.statusAt - 300);
  indices = message.indices;
  showHeader(message.status);
  showEvents(message.events);
  spectra?.update();
  refresh();
}

function onFrame(buffer) {
  store.add(buffer);
  if (heard.status) heard.samplesAt = performance.now();
  stale = true;
}

function onView() {
  if (!store) return;
  frozen = view.paused ? (frozen ?? store.copy()) : null;
  for (const each of [store, frozen]) each?.setFilter(view.filter);
  if (spectra?.store !== store || spectra.channel !== view.channel) {
    spectra = new Spectra(store, view.channel, () => drawDsa(spectra, view));
  }
  drawDsa(spectra, view);
  stale = true;
  refresh();
}

function refresh() {
  const verdict = judge(heard, performance.now());
  showLiveness(verdict, heard.status);
  showNumbers(verdict.live ? indices?.channels[view.channel] : null);
}

function animate(now) {
  requestAnimationFrame(animate);
  if (!store?.count || now - drawnAt < FRAME_MS - 8 || now < restUntil) return;
  const source = frozen ?? store;
  // Samples come in packets. Easing toward the newest makes them scroll evenly.
  const behind = source.newest - shownUntil;
  if (!stale && behind === 0) return;
  const jump = frozen || behind < 0.004 || behind > 1.5;
  shownUntil = jump ? source.newest : shownUntil + behind * Math.min((now - drawnAt) / 150, 1);
  drawnAt = now;
  stale = false;
  const began = performance.now();
  drawTraces(source, layout.labels, view, shownUntil);
  // On a slow device, drawing leaves at least half the time for everything else.
  restUntil = 2 * performance.now() - began;
}

bindControls(onView);
new ResizeObserver(onView).observe(document.getElementById("traces"));
connect({
  onLayout,
  onStatus,
  onFrame,
  onLink(open) {
    Object.assign(heard, { open, status: null, statusAt: open ? performance.now() : -Infinity, samplesAt: -Infinity });
    refresh();
  },
});
setInterval(refresh, 100);
requestAnimationFrame(animate);
