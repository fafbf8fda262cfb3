// Half a minute of traces, in rings of fixed size, as received and as filtered.
import { DisplayFilter } from "./filter.js";

const KEPT_S = 32;
export const GAP_S = 0.25;

export class TraceStore {
  // A store of the past is given its length, and frames that are stamped on the case's clock.
  constructor({ labels, others, rate_hz: rateHz }, filter, pastS = 0) {
    const channels = labels.length + others.length;
    this.isWave = [...labels.map(() => true), ...others.map((other) => other.is_wave)];
    Object.assign(this, { channels, rateHz, pastS, size: Math.ceil((pastS || KEPT_S) * rateHz), count: 0 });
    const rings = (Type, count) => Array.from({ length: count }, () => new Type(this.size));
    // A channel's raw trace is at twice its index, and its corrected one follows.
    this.received = rings(Float32Array, 2 * channels);
    this.filtered = rings(Float32Array, 2 * channels);
    this.flags = rings(Uint16Array, channels);
    this.times = new Float64Array(this.size);
    this.newest = 0;
    this.lastStamp = null;
    this.setFilter(filter);
  }

  get first() {
    return Math.max(0, this.count - this.size);
  }

  // A frame: rows and channels (uint32), stamps (float64), raw and corrected (float32), flags (uint16).
  add(buffer) {
    const [rows, channels] = new Uint32Array(buffer, 0, 2);
    if (channels !== this.channels) return;
    const stamps = new Float64Array(buffer, 8, rows);
    const values = new Float32Array(buffer, 8 + 8 * rows, 2 * rows * channels);
    const flags = new Uint16Array(buffer, 8 + 8 * rows + values.byteLength);
    for (let row = 0; row < rows; row++) {
      // Samples are spaced evenly, whatever their stamps' jitter, but a gap stays a gap.
      const step = stamps[row] - (this.lastStamp ?? stamps[row]);
      this.lastStamp = stamps[row];
      this.newest += step > GAP_S && this.stepped ? step : 1 / this.rateHz;
      this.stepped = step > 0;
      if (this.pastS) this.newest = stamps[row];
      const at = this.count % this.size;
      this.times[at] = this.newest;
      for (let channel = 0; channel < channels; channel++) {
        this.received[2 * channel][at] = values[row * channels + channel];
        this.received[2 * channel + 1][at] = values[(rows + row) * channels + channel];
        this.flags[channel][at] = flags[row * channels + channel];
      }
      this.filterRow(this.count++);
    }
  }

  setFilter(choice) {
    if (JSON.stringify(choice) === this.choice) return;
    this.choice = JSON.stringify(choice);
    this.filters = this.received.map((_, trace) => new DisplayFilter(this.rateHz, this.isWave[trace >> 1] ? choice : {}));
    for (let index = this.first; index < this.count; index++) this.filterRow(index);
  }

  filterRow(index) {
    const at = index % this.size;
    const afterGap = index > 0 && this.times[at] - this.times[(index - 1) % this.size] > GAP_S;
    for (let trace = 0; trace < this.filters.length; trace++) {
      this.filtered[trace][at] = this.filters[trace].next(this.received[trace][at], afterGap);
    }
  }

  copy() {
    const { filters, ...plain } = this;
    return Object.assign(Object.create(TraceStore.prototype), structuredClone(plain));
  }
}
