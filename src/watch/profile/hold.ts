import type { Batch } from '../../schedule/batch.js';
import type { Scheduler } from '../../schedule/scheduler.js';

/** Why a lane has no task to run. */
export type Hold =
  | 'main'
  | 'source'
  | 'reader'
  | 'order'
  | 'rate'
  | 'pause'
  | 'retries'
  | 'journal'
  | 'engine'
  | 'calls'
  | 'tail'
  | 'stopping';

function holdOfBatch(batch: Batch): Hold {
  const { feed, queue, readAhead, options } = batch;
  if (batch.cancelled) return 'stopping';
  if (batch.opening) return 'journal';
  if (batch.reading) return feed?.source.array ? 'main' : 'source';
  // With work to send, a lane is idle only because this thread has yet to hear that it is.
  if (batch.room > 0) return readAhead?.waiting === false ? 'reader' : 'main';
  if (queue.size === 0 && (!feed || feed.source.ended))
    return !queue.empty ? 'retries' : batch.calls ? 'calls' : 'tail';
  if (queue.size === 0 && feed?.hungry) return feed.source.array ? 'main' : 'source';
  return readAhead?.waiting && options.ordered !== false ? 'order' : 'reader';
}

/** What would keep a lane waiting now, if it had nothing to run. */
export function holdOf({ dispatcher, lanes, batches }: Scheduler): Hold {
  if (dispatcher.paused) return 'pause';
  if (lanes.waiting) return 'engine';
  if (dispatcher.rateLimit?.holding) return 'rate';
  // With no batch open, all that can be going on is the reading of one that has ended.
  let hold: Hold = 'reader';
  for (const batch of batches) {
    hold = holdOfBatch(batch);
    // A batch that has sent all it has leaves the lanes to the next.
    if (hold !== 'tail' && hold !== 'calls' && hold !== 'stopping') break;
  }
  return hold;
}
