import type { ClusterOptions } from '../options.js';
import { BEAT_MS } from '../protocol.js';
import { redisError, wordsOf } from '../redis/errors.js';
import { Mailbox } from './mailbox.js';
import type { RemoteChunk, UseMailbox } from './remote-chunk.js';
import type { Replies } from './replies.js';

/** Redis may be away for this many beats before the work fails. Beats, unlike time, stop while we are suspended. */
const OUTAGE_BEATS = 20;

export interface ConnectionOwner {
  readonly chunks: ReadonlyMap<number, RemoteChunk>;
  readonly replies: Replies;
  counted(threads: number): void;
  /** The work that is open cannot be done. */
  failed(reason: unknown): void;
}

/** A mailbox and its heartbeat. It closes once it is idle, so that an idle pool does not keep the process alive. */
export class Connection {
  /** The beats since Redis last answered one. */
  missed = 0;
  /** Whether there has been work since the last beat. */
  used = true;
  closing: Promise<void> | undefined;
  readonly #options: ClusterOptions;
  readonly #owner: ConnectionOwner;
  readonly #opening: Promise<Mailbox>;
  readonly #mailbox: Promise<Mailbox>;
  readonly #timer = setInterval(() => this.#beat(), BEAT_MS);
  /** What has gone wrong since Redis last answered a beat. */
  #trouble: unknown;

  constructor(options: ClusterOptions, owner: ConnectionOwner) {
    this.#options = options;
    this.#owner = owner;
    this.#opening = Mailbox.open(options, (reason) => {
      this.#trouble = reason;
    });
    // Servers drop the jobs of a caller that has not shown itself.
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
      // It could not be opened, which has been reported.
      .catch(() => {});
  };

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.closing ??= this.#opening.then((mailbox) => mailbox.close()).catch(() => {});
    return this.closing;
  }

  #beat(): void {
    const { chunks } = this.#owner;
    if (!this.used && chunks.size === 0) void this.close();
    else if (++this.missed > OUTAGE_BEATS) {
      const cause = this.#trouble ? ` (${wordsOf(this.#trouble)})` : '';
      this.#fail(
        redisError('Lost', this.#options, `no answer for ${(OUTAGE_BEATS * BEAT_MS) / 1000} s${cause}`),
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
    const [threads] = await Promise.all([mailbox.roster.countThreads(), mailbox.showAlive()]);
    this.missed = 0;
    this.#trouble = undefined;
    this.#owner.counted(threads);
  }

  #fail(reason: unknown): void {
    if (this.closing) return;
    void this.close();
    this.#owner.failed(reason);
  }
}
