// One channel's spectra: the history at first, then whatever is new.
const KEPT = 1800;
const ASK_EVERY_MS = 1000;
export const COLUMN_S = 2;

export class Spectra {
  constructor(store, channel, changed) {
    Object.assign(this, { store, channel, changed, columns: [], count: 0, askAt: 0 });
    this.update();
  }

  async update() {
    if (performance.now() < this.askAt) return;
    this.askAt = Infinity;
    try {
      const address = `spectra?channel=${this.channel}&after=${this.count}`;
      const response = await fetch(address, { signal: AbortSignal.timeout(5000) });
      if (response.ok) this.add(await response.arrayBuffer());
    } catch {
      // The page shows a lost connection already, and asks again when it is back.
    }
    this.askAt = performance.now() + ASK_EVERY_MS;
  }

  // Columns so far and columns here (uint32), their stamps (float64), then their bytes, 0 for none.
  add(buffer) {
    const [count, added] = new Uint32Array(buffer, 0, 2);
    this.count = count;
    if (!added) return;
    const bytes = new Uint8Array(buffer, 8 + 8 * added);
    const size = bytes.length / added, bins = (size - 2) / 2;
    new Float64Array(buffer, 8, added).forEach((stamp, index) => {
      const own = bytes.slice(index * size, (index + 1) * size);
      const last = this.columns.at(-1);
      const step = last ? stamp - last.stamp : 0;
      this.columns.push({
        stamp,
        timeS: (last?.timeS ?? 0) + (step > 1.5 * COLUMN_S ? step : COLUMN_S),
        raw: own.subarray(0, bins),
        corrected: own.subarray(bins, 2 * bins),
        edgeHz: own[size - 2] / 8,
        medianHz: own[size - 1] / 8,
      });
    });
    this.columns.splice(0, this.columns.length - KEPT);
    this.changed();
  }
}

export const decibels = (byte) => byte / 2.5 - 40;
