// Converts between the types of the local engines, which may change, and those of the protocol, which may not.
// Each member is named, so that nothing reaches another release by accident.

import { now } from '../base/clock.js';
import type { Activity, Chunk } from '../engines/engine.js';
import type { Failure, TaskDetails, TaskResults, TextMessage } from '../wire/messages.js';
import type { LaneState, PostedChunk, PostedDetails, PostedResults, PostedText } from './protocol.js';
import { seal, undecodable, unseal } from './seal.js';

/** The part of a chunk that a server receives. */
export type ChunkContent = Pick<Chunk, 'data' | 'overdueMs' | 'fixed' | 'ids'>;

/** Posts only the first `size` items. */
export function toPostedChunk({ data, overdueMs, fixed, ids }: ChunkContent, size: number): PostedChunk {
  return {
    data: {
      items: data.items.slice(0, size).map(seal),
      buffers: [],
      indexes: data.indexes,
      attempt: data.attempt,
      timeout: data.timeout,
      noteAfter: data.detailsAfter,
      once: data.isAwaited,
      onFailure: data.onFailure,
      timed: data.isProfiled,
      wantsMessages: data.wantsMessages,
      labels: data.labels,
    },
    overdueMs,
    fixed,
    ids,
  };
}

/** `items` are those that the server was able to unseal. */
export function fromPostedChunk(
  { data, overdueMs, fixed, ids }: PostedChunk,
  items: unknown[],
): ChunkContent {
  return {
    data: {
      items,
      indexes: data.indexes,
      attempt: data.attempt,
      timeout: data.timeout,
      detailsAfter: data.noteAfter,
      isAwaited: data.once,
      onFailure: data.onFailure,
      isProfiled: data.timed,
      wantsMessages: data.wantsMessages,
      labels: data.labels,
    },
    overdueMs,
    fixed,
    ids,
  };
}

function toPostedDetails({ offset, startedAt, ms, fields, failure }: TaskDetails): PostedDetails {
  return { offset, startedAt, ms, fields, failure: seal(failure) };
}

export function toPostedResults(results: TaskResults): PostedResults {
  return {
    from: results.from,
    values: results.values.map(seal),
    startedAt: results.startedAt,
    busyMs: results.busyMs,
    copyMs: results.copyMs,
    first: results.first,
    bytes: results.bytes,
    notes: results.details?.map(toPostedDetails),
    indexed: results.indexed,
    counts: results.counts,
  };
}

/** A task whose result or error cannot be decoded has failed. `clockOffset` converts the server's times to ours. */
export function fromPostedResults(posted: PostedResults, clockOffset: number): TaskResults {
  const notes = new Map(posted.notes?.map((note) => [note.offset, note]));
  const details: TaskDetails[] = [];
  const values = posted.values.map((sealed, offset) => {
    const note = notes.get(offset);
    let value: unknown;
    let failure: Failure | undefined;
    try {
      failure = unseal(note?.failure) as Failure | undefined;
      value = unseal(sealed);
    } catch (reason) {
      failure = undecodable('caller', reason);
    }
    if (note || failure) {
      const { startedAt, ms, fields } = note ?? { startedAt: posted.startedAt, ms: 0, fields: {} };
      details.push({ offset, startedAt: startedAt + clockOffset, ms, fields, failure });
    }
    return value;
  });
  return {
    from: posted.from,
    values,
    startedAt: posted.startedAt + clockOffset,
    busyMs: posted.busyMs,
    copyMs: posted.copyMs,
    first: posted.first,
    bytes: posted.bytes,
    details: details.length > 0 ? details : undefined,
    indexed: posted.indexed,
    counts: posted.counts,
  };
}

export function toPostedText(message: TextMessage): PostedText {
  const { type, text } = message;
  if (type === 'log') return { type, text: message.text, index: message.index, once: message.once };
  if (type === 'output') return { type, stream: message.stream, text, index: message.index };
  return { type, text: message.text, stamp: message.stamp };
}

export function fromPostedText(posted: PostedText, clockOffset: number): TextMessage {
  const { type, text } = posted;
  if (type === 'log') return { type, text: posted.text, index: posted.index, once: posted.once };
  if (type === 'output') return { type, stream: posted.stream, text, index: posted.index };
  return { type, text: posted.text, stamp: Math.min(posted.stamp + clockOffset, now()) };
}

/** `chunk` is the caller's number for the chunk, and `lane` is a name that no other server uses. */
export function toLaneState(activity: Activity, chunk: number, lane: string): LaneState {
  const { position, startedAt, fields, counts, over, stack } = activity;
  const children = activity.children.map(({ id, startedAt, fields }) => ({ id, startedAt, fields }));
  return { chunk, lane, position, startedAt, fields, children, counts, over, stack };
}

export function fromLaneState(state: LaneState, chunk: Chunk, clockOffset: number): Activity {
  const { lane, position, startedAt, fields, counts, over, stack } = state;
  const children = state.children.map(({ id, startedAt, fields }) => ({
    id,
    startedAt: startedAt + clockOffset,
    fields,
  }));
  return { chunk, lane, position, startedAt: startedAt + clockOffset, fields, children, counts, over, stack };
}
