import type { ClusterOptions } from '../options.js';
import { HEARTBEAT_MS } from '../protocol.js';
import { redisError, redisMessage } from '../redis/errors.js';
import { Mailbox } from './mailbox.js';
import type { RemoteChunk, UseMailbox } from './remote-chunk.js';
import type { Replies } from './replies.js';

/** The work fails after this many unanswered heartbeats. Unlike a clock, the count stops while the process is suspended. */
const OUTAGE_HEARTBEATS = 20;

export interface ConnectionOwner {
  readonly chunks: ReadonlyMap<number, RemoteChunk>;
  readonly replies: Replies;
  /** Whether anything is waiting for Redis. */
  readonly isBusy: boolean;
  onThreadCount(threads: number): void;
  /** The unfinished work cannot be done. */
  onFailure(reason: unknown): void;
}

/** A mailbox and its heartbeat. It closes once it is idle, so that an idle pool does not keep the process alive. */
export class CallerConnection {
  /** How many heartbeats have been due since Redis last answered one. */
  missed = 0;
  /** Whether there has been work since the last heartbeat. */
  used = true;
  closing: Promise<void> | undefined;
  readonly #options: ClusterOptions;
  readonly #owner: ConnectionOwner;
  readonly #opening: Promise<Mailbox>;
  readonly #mailbox: Promise<Mailbox>;
  readonly #timer = setInterval(() => this.#beat(), HEARTBEAT_MS);
  /** The latest error since Redis last answered a heartbeat. */
  #lastError: unknown;

  constructor(options: ClusterOptions, owner: ConnectionOwner) {
    this.#options = options;
    this.#owner = owner;
    this.#opening = Mailbox.open(options, (reason) => {
      this.#lastError = reason;
    });
    // Servers drop the jobs of a caller that has sent no heartbeat.
    this.#mailbox = this.#opening.then((mailbox) => this.#checkIn(mailbox).then(() => mailbox));
    this.#opening.catch((reason) => this.#fail(reason));
    this.use((mailbox) => mailbox.read((envelope) => owner.replies.receive(envelope)));
    this.use((mailbox) => mailbox.sweep());
  }

  readonly use: UseMailbox = (action) => {
    this.#mailbox
      .then((mailbox) => this.closing ?? action(mailbox))
      .catch(
        async (reason) => this.closing ?? this.#fail(await (await this.#opening).connections.explain(reason)),
      )
      // The mailbox could not be opened, and that error has been reported.
      .catch(() => {});
  };

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.closing ??= this.#opening.then((mailbox) => mailbox.close()).catch(() => {});
    return this.closing;
  }

  #beat(): void {
    const { chunks, isBusy } = this.#owner;
    if (!this.used && !isBusy) void this.close();
    else if (++this.missed > OUTAGE_HEARTBEATS) {
      const cause = this.#lastError ? ` (${redisMessage(this.#lastError)})` : '';
      this.#fail(
        redisError(
          'Lost',
          this.#options,
          `no answer for ${(OUTAGE_HEARTBEATS * HEARTBEAT_MS) / 1000} s${cause}`,
        ),
      );
    } else if (this.missed === 1) {
      this.use(async (mailbox) => {
        await this.#checkIn(mailbox);
        await Promise.all([...chunks].map(([number, { posted }]) => posted && mailbox.endIfLost(number)));
      });
    }
    this.used = false;
  }

  async #checkIn(mailbox: Mailbox): Promise<void> {
    const [threads] = await Promise.all([mailbox.registry.countThreads(), mailbox.heartbeat()]);
    this.missed = 0;
    this.#lastError = undefined;
    this.#owner.onThreadCount(threads);
  }

  #fail(reason: unknown): void {
    if (this.closing) return;
    void this.close();
    this.#owner.onFailure(reason);
  }
}
