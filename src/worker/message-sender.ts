import {
  ChannelWriter,
  type ChunkEnd,
  MAX_WEIGHT,
  type ResultExtras,
  type TaskResult,
} from '../wire/channel-writer.js';
import { UNREAD_BYTES } from '../wire/limits.js';
import type { WorkerMessage } from '../wire/messages.js';
import { sizeOf } from '../wire/pack.js';
import { CHECK_WEIGHT, RESULT_WEIGHT } from '../wire/record-format.js';
import { needRoom } from '../wire/stack-room.js';
import type { WorkerLink } from './link.js';

/** A message costs the main thread far more than a result, so about 2,000 short ones fill the limit. */
const MESSAGE_WEIGHT = UNREAD_BYTES / 2048;
/** A character of text is printed, which weighs as much as this many bytes of results. */
const CHARACTER_WEIGHT = 128;
/** The main thread is woken after this weight of results, so that it empties the log before the log is full. */
const WAKE_WEIGHT = 512 * 1024;

/** Sends a worker's results and messages in order, and blocks while the main thread is too far behind. */
export class MessageSender {
  readonly #link: WorkerLink;
  readonly #writer: ChannelWriter<WorkerMessage>;
  #sentWeight = 0;
  #weightSinceCheck = 0;
  #weightSinceWake = 0;
  #isExiting = false;

  constructor(link: WorkerLink) {
    this.#link = link;
    this.#writer = new ChannelWriter(link.routes);
    // The main thread may be exiting too, and would then never catch up.
    process.prependOnceListener('exit', () => {
      this.#isExiting = true;
    });
  }

  readonly send = (message: WorkerMessage): void => {
    if (message.type === 'progress' && this.#link.shareProgress)
      return void this.#link.shareProgress(message.buffer);
    const size =
      'text' in message
        ? message.text.length * CHARACTER_WEIGHT
        : 'value' in message
          ? sizeOf(message.value)
          : 0;
    const weight = MESSAGE_WEIGHT + Math.min(size, MAX_WEIGHT);
    this.#waitIfBehind();
    try {
      this.#writer.send(message, weight);
    } catch (error) {
      throw this.#explain(error, 'value' in message && message.value);
    }
    this.#count(weight, true);
  };

  /** Returns the weight of what it has sent. Throws, with nothing sent, if the result cannot be sent. */
  sendResult(
    chunkId: number,
    result: TaskResult,
    extras: ResultExtras | undefined,
    isUrgent: boolean,
  ): number {
    const wakes = isUrgent || this.#weightSinceWake > WAKE_WEIGHT;
    if (this.#weightSinceCheck > CHECK_WEIGHT) this.#waitIfBehind();
    try {
      const weight = this.#writer.sendResult(chunkId, result, extras, wakes);
      this.#count(weight, wakes);
      return weight;
    } catch (error) {
      throw this.#explain(error, result.value);
    }
  }

  sendEnd(chunkId: number, end: ChunkEnd): void {
    this.#waitIfBehind();
    this.#writer.sendEnd(chunkId, end);
    this.#count(RESULT_WEIGHT, true);
  }

  /** Blocks until the main thread has handled everything that has been sent. */
  waitUntilRead(): void {
    this.#wait(0);
  }

  /** Prefers an error that names the part of the user's value that could not be sent. */
  #explain(error: unknown, value: unknown): unknown {
    return this.#link.serializationError?.(value) ?? error;
  }

  #count(weight: number, hasWoken: boolean): void {
    this.#sentWeight = (this.#sentWeight + weight) | 0;
    this.#weightSinceCheck += weight;
    this.#weightSinceWake = hasWoken ? 0 : this.#weightSinceWake + weight;
  }

  #waitIfBehind(): void {
    this.#weightSinceCheck = 0;
    // Waiting for half the limit lets the worker write in long runs.
    if (this.#link.isBehind(this.#sentWeight, UNREAD_BYTES) && !this.#isExiting) this.#wait(UNREAD_BYTES / 2);
  }

  #wait(limit: number): void {
    needRoom();
    this.#link.taskState.whileWaiting(() => this.#link.waitForReader(this.#sentWeight, limit));
  }
}
