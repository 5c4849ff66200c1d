import type { Lanes } from '../engines/engine.js';
import { LANE_BYTES } from '../wire/limits.js';
import type { SentChunk } from './chunk.js';

interface Load {
  /** In the order in which they run. */
  readonly chunks: SentChunk[];
  /** Whether work has been taken back from the lane, so that more would only have to be taken back too. */
  stalled: boolean;
}

/** The scheduler's record of which chunks each lane holds. */
export class LaneLoads {
  readonly #lanes: Lanes;
  /** By lane. A lane gets its entry when it is first needed. */
  readonly #loads: Load[] = [];
  /** The lanes with no chunk. The one that was busy most recently is last, and is used first, as its caches are warm. */
  readonly #idle: number[] = [];

  constructor(lanes: Lanes) {
    this.#lanes = lanes;
  }

  /** The chunks of each lane. */
  all(): (readonly SentChunk[])[] {
    return this.#loads.map(({ chunks }) => chunks);
  }

  /** A lane that could start a chunk now. */
  idleLane(): number | undefined {
    const lanes = this.#lanes;
    const idle = this.#idle;
    if (this.#loads.length - idle.length >= lanes.count) return undefined;
    for (let at = idle.length - 1; at >= 0; at--)
      if (lanes.isAvailable?.(idle[at]) !== false) return idle[at];
    while (this.#loads.length < lanes.count) {
      const lane = this.#loads.push({ chunks: [], stalled: false }) - 1;
      idle.unshift(lane);
      if (lanes.isAvailable?.(lane) !== false) return lane;
    }
    return undefined;
  }

  /** The busy lane where a chunk of this priority would wait least, if any lane has room to prefetch it. */
  lightestLane(priority: number): number | undefined {
    const { depth, chunkMs } = this.#lanes;
    let lightest: number | undefined;
    let fewest = depth;
    for (let lane = 0; lane < this.#loads.length; lane++) {
      const { chunks, stalled } = this.#loads[lane];
      let ms = 0;
      let bytes = 0;
      for (let at = 0; at < chunks.length; at++) {
        // More urgent work is waiting in this lane, and must get the next lane that falls idle.
        if (at > 0 && chunks[at].batch.priority > priority) return undefined;
        ms += chunks[at].expectedMs;
        bytes += chunks[at].bytes;
      }
      if (stalled || chunks.length === 0 || chunks.length >= fewest) continue;
      const light = ms < depth * chunkMs && bytes < LANE_BYTES;
      if (!light && (chunks.length > 1 || bytes >= 4 * LANE_BYTES)) continue;
      if (this.#lanes.isAvailable?.(lane) === false) continue;
      lightest = lane;
      fewest = chunks.length;
    }
    return lightest;
  }

  /** The chunks above this priority that wait behind another, those that would run soonest first. */
  prefetchedAbove(priority: number): SentChunk[] {
    const found: SentChunk[] = [];
    for (let at = 1; at < this.#lanes.depth; at++) {
      for (const { chunks } of this.#loads)
        if (at < chunks.length && chunks[at].batch.priority > priority) found.push(chunks[at]);
    }
    return found;
  }

  /** The matching chunks. Later ones come first, so that a worker cannot move on to one while others are taken back. */
  select(matches: (chunk: SentChunk) => boolean): SentChunk[] {
    return this.#loads.flatMap(({ chunks }) => chunks.filter(matches).reverse());
  }

  has(chunk: SentChunk): boolean {
    return this.#loads[chunk.lane].chunks.includes(chunk);
  }

  add(chunk: SentChunk): void {
    if (this.#loads[chunk.lane].chunks.push(chunk) === 1) remove(this.#idle, chunk.lane);
  }

  stall({ lane }: SentChunk): void {
    this.#loads[lane].stalled = true;
  }

  delete(chunk: SentChunk): void {
    const load = this.#loads[chunk.lane];
    if (load.chunks[0] === chunk) load.stalled = false;
    remove(load.chunks, chunk);
    if (load.chunks.length === 0) this.#idle.push(chunk.lane);
  }
}

function remove<Entry>(list: Entry[], entry: Entry): void {
  list.splice(list.indexOf(entry), 1);
}
