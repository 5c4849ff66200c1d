/** A run that is killed repeats the work of about this many ms, and of the items that were running. */
const INTERVAL_MS = 500;

/** Saves a run's progress in the background, soon after it has changed, and never twice at once. */
export class Checkpoints {
  readonly #save: () => Promise<void>;
  #timer: NodeJS.Timeout | undefined;
  #saving: Promise<void> | undefined;
  #hasChanged = false;

  /** `save` must not reject. */
  constructor(save: () => Promise<void>) {
    this.#save = save;
  }

  onChange(): void {
    this.#hasChanged = true;
    this.#timer ??= setTimeout(() => this.#onDue(), INTERVAL_MS).unref();
  }

  /** Resolves once no save is under way. None starts after that. */
  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#saving;
  }

  #onDue(): void {
    this.#timer?.refresh();
    if (this.#saving || !this.#hasChanged) return;
    this.#hasChanged = false;
    this.#saving = this.#save().finally(() => {
      this.#saving = undefined;
    });
  }
}
