// The field, the regions, the robots and the people at any time of the run.

// Further apart, a line between two poses may cut through walls.
const LONGEST_JOINED_S = 3;

class Field {
  constructor(frames, arrays) {
    Object.assign(this, { frames, arrays, size: arrays.decayRates.length });
    this.starts = [0];
    for (const size of frames.sizes) this.starts.push(this.starts.at(-1) + size);
    // Per pixel: when it was last swept, and the share of its target that this left.
    this.sweptAt = new Float64Array(this.size);
    this.left = new Float32Array(this.size);
    this.time = Infinity;
  }

  seek(time) {
    if (time < this.time) {
      this.sweptAt.fill(-Infinity);
      this.left.fill(0);
      this.frame = 0;
    }
    this.time = time;
    for (const { times } = this.frames; this.frame < times.length; this.frame++) {
      this.playFrame();
      if (times[this.frame] > time) break;
    }
  }

  playFrame() {
    const { pixelGaps, ages, levels } = this.arrays;
    const { tick, fullLevel, times } = this.frames;
    const [first, last] = this.starts.slice(this.frame, this.frame + 2);
    const frameTime = times[this.frame];
    for (let visit = first, pixel = 0; visit < last; visit++) {
      pixel += pixelGaps[visit];
      const sweptAt = frameTime - ages[visit] * tick;
      if (sweptAt <= this.time) {
        this.sweptAt[pixel] = sweptAt;
        this.left[pixel] = levels[visit] / fullLevel;
      }
    }
  }

  age(pixel) {
    return this.time - this.sweptAt[pixel];
  }

  level(pixel) {
    const left = this.left[pixel];
    return left && left * Math.exp(-this.arrays.decayRates[pixel] * this.age(pixel));
  }
}

function ownersAt(data, arrays, time) {
  const size = arrays.decayRates.length;
  const change = Math.max(data.regionTimes.findLastIndex((since) => since <= time), 0);
  return arrays.owners.subarray(change * size, (change + 1) * size);
}

// One of `bodies` robots or people. Places are in percent of the plan, from its bottom left.
class Track {
  constructor(start, kind, [xSteps, ySteps, states], number, bodies) {
    const count = states.length / bodies;
    const own = (array) => array.subarray(number * count, (number + 1) * count);
    const summed = (steps, sum = 0) =>
      Float32Array.from(own(steps), (step) => (100 * (sum += step)) / kind.places);
    Object.assign(this, { xs: summed(xSteps), ys: summed(ySteps) });
    Object.assign(this, { codes: own(states), start, ...kind });
  }

  isKnown(frame) {
    return this.codes[frame] < this.states.length - 1;
  }

  isJoined(frame) {
    return this.interval <= LONGEST_JOINED_S && this.isKnown(frame) && this.isKnown(frame + 1);
  }

  // The way is that of the last `seconds`, newest first; empty while the place is not known.
  at(time, seconds) {
    const exact = Math.max((time - this.start) / this.interval, 0);
    const frame = Math.min(Math.floor(exact + 1e-4), this.codes.length - 1);
    const way = [];
    if (this.isJoined(frame)) {
      const between = (along) => along[frame] + (exact - frame) * (along[frame + 1] - along[frame]);
      way.push([between(this.xs), between(this.ys)]);
    }
    for (let n = frame; this.isKnown(n) && n >= frame - seconds / this.interval; n--) {
      way.push([this.xs[n], this.ys[n]]);
      if (!this.isJoined(n - 1)) break;
    }
    return { state: this.states[this.codes[frame]], way };
  }
}
