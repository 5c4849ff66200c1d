import { lengthOf } from '../../display/board/track.js';
import type { Lanes } from '../../engines/engine.js';
import { isRecordSource } from '../../files/records.js';
import type { Input } from '../../schedule/input.js';
import type { AnyIterable, BatchOptions, InternalBatchOptions } from '../../schedule/options.js';
import { ArrayInput } from './array.js';
import { IterableInput } from './iterable.js';
import { type ParseSite, RecordInput } from './records.js';

/** Whether this engine's workers can parse records and format results. A cluster's servers may be of another release. */
export function workersHandleText({ copies, remote }: Lanes): boolean {
  return copies && !remote;
}

function parseSite({ label, journal, transfer }: BatchOptions, lanes: Lanes): ParseSite {
  if (!workersHandleText(lanes) || transfer) return 'main';
  if (label) return 'both';
  return journal === undefined ? 'workers' : 'journal';
}

/** Each of these options needs a task for every item. A chunk cannot span two ranges, so its size must be free too. */
function allowsRanges(options: BatchOptions, { copies }: Lanes): boolean {
  const { label, transfer, expand, journal, batchSize = 'auto' } = options;
  return copies && !label && !transfer && !expand && journal === undefined && batchSize === 'auto';
}

/** The input that reads these items. */
export function chooseInput(items: AnyIterable<unknown>, options: InternalBatchOptions, lanes: Lanes): Input {
  const { total, resumed } = options;
  if (Array.isArray(items) && !resumed?.count)
    return new ArrayInput(items, total, allowsRanges(options, lanes));
  if (isRecordSource(items))
    return new RecordInput(items, total, parseSite(options, lanes), lanes.count, resumed);
  return new IterableInput(items, total ?? lengthOf(items), resumed?.count);
}
