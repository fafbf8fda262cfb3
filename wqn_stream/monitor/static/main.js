// Wires the connection to the stores, and the stores to what is drawn.
import { bindBedside, showBedside } from "./bedside.js";
import { setLiveOrigin, setStartTime, timeIn, timeText } from "./clock.js";
import { connect } from "./connection.js";
import { bindControls, offerMontages, set, view } from "./controls.js";
import { byId, setText } from "./dom.js";
import { drawDsa } from "./dsa.js";
import { humIn } from "./filter.js";
import { judge, showLiveness } from "./liveness.js";
import { Moment } from "./moment.js";
import { showNumbers } from "./numbers.js";
import { Overview } from "./overview.js";
import { answer, showChannels, showEvents, showHeader, showHolding, showLegend, showReview } from "./panels.js";
import { showReadout } from "./readout.js";
import { TraceStore } from "./store.js";
import { drawTraces } from "./traces.js";
import { drawTrends } from "./trends.js";

const FRAME_MS = 40, RELOAD_MS = 2000;
const heard = { open: false, status: null, review: null, summary: "", statusAt: -Infinity, samplesAt: -Infinity };
let layout = null, store = null, frozen = null, indices = null, kept = null;
let shownUntil = 0, drawnAt = 0, restUntil = 0, stale = true, reloadAt = 0;
// From the live store's times to the case's, now and when it was paused.
let shiftS = 0, frozenShiftS = 0;
let marks = [], tooltipAt = () => "", panelAt = () => null;

const overviews = [new Overview(drawOverview), new Overview(drawOverview)];
const moment = new Moment(view, extent, () => {
  if (moment.details) showEvents(moment.details.events, Math.max(moment.focusS, moment.startS) + 0.01);
  redraw();
});

function extent() {
  const { review } = heard, isReady = !review || review.done_s >= review.duration_s;
  const [firstS, lastS] = review ? [0, review.duration_s] : [kept?.oldest_s ?? 0, kept?.newest_s ?? 0];
  return { firstS, lastS, layout, isReview: Boolean(review), isReady };
}

function onLayout(next) {
  const isNewCase = next.id !== layout?.id;
  layout = next;
  store = new TraceStore(next, view.filter);
  if (isNewCase) {
    showChannels(next);
    marks = next.marks ?? [];
    offerMontages(next);
    kept = indices = heard.review = null;
    toLive();
  }
}

function onStatus(message) {
  showHolding(message.holding);
  if (message.review) return onReview(message.review);
  const advanced = heard.status && message.status.samples_out > heard.status.samples_out;
  Object.assign(heard, { status: message.status, statusAt: performance.now() });
  // The history that comes with a new connection is no sign of life.
  if (advanced) heard.samplesAt = Math.max(heard.samplesAt, heard.statusAt - 300);
  ({ indices, marks, extent: kept } = message);
  heard.summary = message.summary;
  if (kept) setLiveOrigin(message.newest_time, kept.newest_s);
  // The status and the frames are sent apart, so small differences are only their order.
  if (kept && store && Math.abs(kept.newest_s - store.newest - shiftS) > 0.5) [shiftS, stale] = [kept.newest_s - store.newest, true];
  showHeader(message.status);
  showBedside(message.control, message.status.bypass);
  showEvents(message.events);
  askForOverview();
  refresh();
}

function onReview(review) {
  const before = heard.review;
  heard.review = review;
  setStartTime(review.start_time);
  document.body.classList.add("review");
  showReview(review);
  if (!moment.isOn) moment.show(-1, 0);
  else if (review.done_s !== before?.done_s || review.indexed_s !== before?.indexed_s) {
    const hasArrived = ["done_s", "indexed_s"].some((key) => before?.[key] < moment.page[1] && review[key] >= moment.page[1]);
    if (hasArrived || extent().isReady || performance.now() > reloadAt) {
      reloadAt = performance.now() + RELOAD_MS;
      moment.load();
    }
  }
  askForOverview();
  refresh();
}

function onFrame(buffer) {
  store.add(buffer);
  if (heard.status) heard.samplesAt = performance.now();
  stale ||= !frozen && !moment.isOn;
}

function onView() {
  for (const each of [store, frozen]) each?.setFilter(view.filter);
  if (moment.isOn) moment.load();
  redraw();
}

function toLive() {
  if (heard.review) return;
  frozen = null;
  moment.leave();
  redraw();
}

function togglePause() {
  if (frozen || moment.isOn || !store) return toLive();
  [frozen, frozenShiftS] = [store.copy(), shiftS];
  redraw();
}

function redraw() {
  stale = true;
  askForOverview();
  drawOverview();
  refresh();
}

function askForOverview() {
  const { review } = heard;
  if (!layout || !(review || kept) || heard.summary) return;
  view.channels.forEach((channel, place) => {
    overviews[place].want(channel, view.spanS, extent().lastS, !review, moment.startS, review?.indexed_s ?? layout.id);
  });
}

function channelPanels() {
  const { channels } = view, inks = channels.length > 1 ? ["left", "right"] : ["text"];
  return channels.map((channel, place) => ({ overview: overviews[place], label: layout?.labels[channel] ?? "", ink: inks[place], isOutput: view.show !== "raw" }));
}

function drawOverview() {
  const panels = channelPanels(), fontSize = view.isAnaesthesia ? Math.min(Math.max(Math.round(innerWidth / 90), 13), 20) : 12;
  const arrays = panels.length > 1 ? panels : [false, true].map((isOutput) => ({ ...panels[0], isOutput }));
  panelAt = drawDsa(arrays, moment.page, marks, fontSize);
  drawTrends(panels, moment.page, marks, fontSize);
}

function numbersOf(channel, verdict) {
  const label = layout?.labels[channel] ?? "";
  if (heard.review) return { label, indices: moment.details?.all_indices?.[channel], absence: "not ready yet" };
  const absence = verdict.live ? "warming up" : verdict.title.toLowerCase();
  return { label, indices: verdict.live || verdict.isOver ? indices?.channels[channel] : null, absence, state: heard.status?.channels[channel]?.state };
}

function offerNotch() {
  const source = moment.store ?? frozen ?? store, offer = byId("offer-notch");
  const hz = source && humIn(source, view.rows.filter((row) => !row.other).map(({ plus }) => plus).slice(0, 24));
  Object.assign(offer, { hidden: !hz, value: hz });
  setText(offer, `Mains hum fills the trace: filter ${hz} Hz`);
}

function goTo(event) {
  event.preventDefault();
  const input = byId("go-to"), { lastS } = extent(), atS = timeIn(input.value, lastS);
  if (!layout || !(atS <= lastS)) return answer(`Give a time from ${timeText(0)} to ${timeText(lastS)}.`);
  input.value = "";
  input.blur();
  moment.show(atS, 0);
}

function refresh() {
  const { review, status } = heard, verdict = judge(heard, performance.now());
  const isPast = Boolean(moment.store), isStill = !review && (isPast || Boolean(frozen));
  showLiveness(verdict, status);
  const pending = review && moment.untilS > review.done_s && !extent().isReady;
  showNumbers(view.channels.map((channel) => numbersOf(channel, verdict)));
  document.body.classList.toggle("still", isStill || Boolean(pending));
  byId("paused").hidden = !isStill && !pending;
  byId("live").hidden = Boolean(review);
  setText(document.querySelector("#paused span"), pending ? "Not corrected yet: this is the raw signal" : stillInWords());
  byId("pause").setAttribute("aria-pressed", isStill);
  setText(byId("pause"), isStill ? "Resume" : "Pause");
}

function stillInWords() {
  const inWords = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);
  const { firstS, lastS } = extent();
  if (!moment.store) return "Paused: these traces are not live";
  if (moment.isGone) return `Looking back, not live: only the last ${inWords(lastS - firstS)} of traces are kept`;
  return `Looking back ${inWords(lastS - moment.startS)}: these traces are not live`;
}

function animate(now) {
  requestAnimationFrame(animate);
  const source = moment.store ?? frozen ?? store;
  if (!source || now - drawnAt < FRAME_MS - 8 || now < restUntil) return;
  // Samples come in packets. Easing toward the newest makes them scroll evenly.
  const newest = moment.store ? moment.untilS : source.newest, behind = newest - shownUntil;
  if (!stale && behind === 0) return;
  const jump = source !== store || behind < 0.004 || behind > 1.5;
  shownUntil = jump ? newest : shownUntil + behind * Math.min((now - drawnAt) / 150, 1);
  drawnAt = now;
  stale = false;
  const began = performance.now();
  const toCaseS = moment.store ? 0 : frozen ? frozenShiftS : shiftS;
  tooltipAt = drawTraces(source, view, shownUntil, toCaseS, moment.details?.notes ?? marks);
  // On a slow device, drawing leaves at least half the time for everything else.
  restUntil = 2 * performance.now() - began;
}

// Before there is a case, there is nothing to look back on.
const inCase = (action) => (event) => (kept || heard.review) && !heard.summary && action(event);

bindControls(onView, { Home: inCase(() => moment.show(extent().firstS - 1, 0)), End: inCase(() => moment.show(extent().lastS, 1)) });
bindBedside();
showLegend();
byId("pause").onclick = togglePause;
byId("live").onclick = toLive;
byId("earlier").onclick = inCase(() => moment.turn(-1));
byId("later").onclick = inCase(() => moment.isOn && moment.turn(1));
byId("previous").onclick = inCase(() => moment.toCorrection(false));
byId("next").onclick = inCase(() => moment.toCorrection(true));
byId("dsa").onclick = byId("trends").onclick = inCase(({ offsetX }) => moment.show(overviews[0].timeAt(offsetX), 0.5));
byId("dsa").onpointermove = (event) => showReadout(event, [panelAt(event.offsetY)].filter(Boolean), marks);
byId("trends").onpointermove = (event) => showReadout(event, channelPanels(), marks);
byId("dsa").onpointerleave = byId("trends").onpointerleave = () => (byId("readout").hidden = true);
byId("traces").onpointermove = ({ target, offsetX, offsetY }) => (target.title = tooltipAt(offsetX, offsetY));
byId("offer-notch").onclick = ({ target }) => {
  set("notch", target.value);
  target.hidden = true;
};
byId("go").onsubmit = goTo;
byId("events").onclick = inCase(({ target }) => target.closest("button") && moment.show(Number(target.closest("button").value)));
new ResizeObserver(redraw).observe(byId("traces"));
connect({
  onLayout,
  onStatus,
  onFrame,
  isOver: () => Boolean(heard.summary),
  onLink(open) {
    Object.assign(heard, { open, status: null, statusAt: open ? performance.now() : -Infinity, samplesAt: -Infinity });
    refresh();
  },
});
setInterval(refresh, 100);
setInterval(offerNotch, 1000);
requestAnimationFrame(animate);
