// One channel's spectra and indices over the span that is shown, and the time axis that they share.
import { LEFT, RIGHT, ask, byId, colour } from "./dom.js";

export const BINS = 60;
// They follow the raw and the corrected spectrum: the byte for nought, and the steps per unit.
const INDICES = { edge: [0, 8], median: [0, 8], suppression: [1, 2], quality: [1, 2], doubt: [1, 2], muscle: [1, 4] };
const NAMES = Object.keys(INDICES), SIZE = 2 * BINS + NAMES.length;
const SPANS_S = [2, 5, 10, 20, 30, 60, 120, 180, 240, 360, 480, 720].map((minutes) => 60 * minutes);
const ASK_EVERY_MS = 1000;

export const decibels = (byte) => byte / 2.5 - 40;

export class Overview {
  constructor(changed) {
    Object.assign(this, { changed, fromS: -SPANS_S[0], toS: 0, firstS: 0, columnS: 1, bytes: new Uint8Array() });
    Object.assign(this, { wanted: null, shown: null, askAt: 0, isAsking: false });
  }

  // Live, the span ends at the newest sample. A recording is shown whole, or around the page in view.
  want(channel, spanS, endS, isLive, aroundS, version) {
    const whole = isLive ? (SPANS_S.find((each) => endS <= each) ?? SPANS_S.at(-1)) : endS;
    const span = isLive ? spanS || whole : Math.min(spanS || whole, whole);
    const to = isLive ? endS : Math.min(Math.max(aroundS + span / 2, span), endS);
    const columns = Math.min(Math.max(Math.round(this.plotWidth), 1), 2000);
    this.wanted = { channel, from: to - span, to, columns, version };
    this.update();
  }

  async update() {
    const { wanted, shown } = this;
    const isChoice = wanted.channel !== shown?.channel || Math.abs(wanted.to - wanted.from - this.spanS) > 1;
    const isNew = JSON.stringify(wanted) !== JSON.stringify(shown);
    if (this.isAsking || !isNew || (!isChoice && performance.now() < this.askAt)) return;
    this.isAsking = true;
    // The first column's start and the columns' length (float64), then their bytes, 0 for none.
    const buffer = await ask("trends", wanted, "arrayBuffer");
    Object.assign(this, { isAsking: false, askAt: performance.now() + ASK_EVERY_MS });
    if (!buffer) return;
    [this.firstS, this.columnS] = new Float64Array(buffer, 0, 2);
    Object.assign(this, { shown: wanted, fromS: wanted.from, toS: wanted.to, bytes: new Uint8Array(buffer, 16) });
    this.changed();
    this.update();
  }

  get count() { return this.bytes.length / SIZE; }
  get spanS() { return this.toS - this.fromS; }
  get plotWidth() { return byId("dsa").clientWidth - LEFT - RIGHT; }

  x(timeS) { return LEFT + (this.plotWidth * (timeS - this.fromS)) / this.spanS; }
  timeAt(x) { return this.fromS + (this.spanS * (x - LEFT)) / this.plotWidth; }
  columnX(column) { return this.x(this.firstS + column * this.columnS); }

  spectrum(column, isCorrected) {
    const start = column * SIZE + (isCorrected ? BINS : 0);
    return this.bytes.subarray(start, start + BINS);
  }

  value(column, name) {
    const byte = this.bytes[column * SIZE + 2 * BINS + NAMES.indexOf(name)], [nought, steps] = INDICES[name];
    return byte ? (byte - nought) / steps : null;
  }

  // Broken where there is no value.
  curve(name, y) {
    const path = new Path2D();
    for (let column = 0; column < this.count; column++) {
      const value = this.value(column, name), isJoined = column && this.value(column - 1, name) !== null;
      if (value === null) continue;
      if (!isJoined) path.moveTo(this.columnX(column), y(value));
      path.lineTo(this.columnX(column + 0.5), y(value));
    }
    return path;
  }

  // Draws within the plot's width, and the marks and the page in view on top of that.
  within(context, height, page, marks, draw) {
    context.save();
    context.beginPath();
    context.rect(LEFT, 0, this.plotWidth, height);
    context.clip();
    draw();
    for (const [fillStyle, reach] of [[colour("page"), 2], [colour("note"), 1]]) {
      context.fillStyle = fillStyle;
      for (const { onset_s: atS } of marks) context.fillRect(Math.min(this.x(atS), LEFT + this.plotWidth - 1) - reach, 0, 2 * reach, height);
    }
    if (page) {
      const [left, right] = page.map((timeS) => this.x(timeS));
      context.setLineDash([]);
      for (const [strokeStyle, lineWidth] of [["#000", 4], ["#fff", 1.5]]) {
        Object.assign(context, { strokeStyle, lineWidth });
        context.strokeRect(left, -2, right - left, height + 4);
      }
    }
    context.restore();
  }
}
