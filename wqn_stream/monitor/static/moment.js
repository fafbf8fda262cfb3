// A page of the past: where it is, how to move it, and its traces.
import { ask } from "./dom.js";
import { answer } from "./panels.js";
import { TraceStore } from "./store.js";

// The display filter has settled after this.
const LEAD_S = 8;
// What was jumped to stands this far into the page, so that it is seen with what came before.
const INSET = 0.2;

export class Moment {
  // `extent` gives the times between which there are traces.
  constructor(view, extent, changed) {
    Object.assign(this, { view, extent, changed, requests: 0 });
    this.leave();
  }

  get isOn() { return this.focusS !== null; }
  get page() { return this.isOn ? [this.startS, this.startS + this.view.windowS] : null; }

  leave() {
    Object.assign(this, { focusS: null, startS: 0, store: null, details: null, isGone: false });
    this.requests++;
  }

  show(focusS, share = INSET) {
    const { firstS, lastS } = this.extent(), { windowS } = this.view;
    this.focusS = Math.min(Math.max(focusS, -1), lastS);
    this.isGone = firstS > 1 && focusS < firstS - windowS;
    this.startS = Math.max(Math.min(this.focusS - share * windowS, lastS - windowS), this.isGone ? 0 : firstS);
    this.load();
  }

  turn(pages) {
    const { windowS } = this.view, startS = this.isOn ? this.startS : this.extent().lastS - windowS;
    this.show(startS + pages * windowS, 0);
  }

  async toCorrection(isLater) {
    const fromS = this.focusS ?? this.extent().lastS;
    const found = await ask("correction", isLater ? { after: fromS } : { before: fromS }, "json");
    if (found?.at_s === null) answer(`No ${isLater ? "later" : "earlier"} correction${this.extent().isReady ? "" : " so far"}.`);
    else if (found) this.show(found.at_s);
  }

  async load() {
    const request = ++this.requests, [from, to] = this.page, { layout, isReview } = this.extent();
    const [buffer, details] = await Promise.all([
      ask("traces", { from: from - LEAD_S, to, others: 1 }, "arrayBuffer"),
      isReview ? ask("moment", { from, to, channel: this.view.channel }, "json") : null,
    ]);
    if (request !== this.requests) return;
    this.store = new TraceStore(layout, this.view.filter, LEAD_S + to - from + 1);
    if (buffer) this.store.add(buffer);
    Object.assign(this, { details, untilS: to });
    this.changed();
  }
}
