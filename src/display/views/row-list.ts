/** The details that move with a row's item. */
export interface Tag {
  id?: string;
  label?: string;
  /** When the row's last message was written. */
  writtenAt?: number;
  /** Why the row's item failed in a pool, and when. A later message replaces it. */
  failure?: { reason: string; at: number };
}

/** Is notified of assignments through a view of the list. */
export interface ViewListener {
  changed(): void;
  /** Called when a property that is not a row index, such as `-1`, is assigned. */
  missed(key: string): void;
}

/** A proxy gets every key as a string, and an array takes a number more quickly. */
function toIndex(key: string | symbol): number | undefined {
  const index = typeof key === 'string' ? Number(key) >>> 0 : 0;
  return `${index}` === key ? index : undefined;
}

type Compare = (a: unknown, b: unknown) => number;

const asStrings: Compare = (a, b) => (`${a}` < `${b}` ? -1 : `${a}` > `${b}` ? 1 : 0);

/** An array whose rows carry tags. Every operation that moves items moves their tags the same way. */
export class RowList {
  readonly items: unknown[];
  #tags: (Tag | undefined)[];
  #indexById: Map<string, number> | undefined;
  #ids: readonly string[] | undefined;

  constructor(items: unknown[], tags: Tag[]) {
    this.items = items;
    this.#tags = tags;
  }

  tagAt(index: number): Tag | undefined {
    return this.#tags[index];
  }

  get indexById(): ReadonlyMap<string, number> {
    if (!this.#indexById) {
      const indexById = new Map<string, number>();
      this.#tags.forEach((tag, index) => {
        if (tag?.id !== undefined) indexById.set(tag.id, index);
      });
      this.#indexById = indexById;
    }
    return this.#indexById;
  }

  /** The rows' ids. It returns the same array until a row is moved, added or removed. */
  get ids(): readonly string[] {
    this.#ids ??= [...this.indexById.keys()];
    return this.#ids;
  }

  insert(index: number, item: unknown, tag: Tag & { id: string }): void {
    // Appending moves no row, so the index by id is kept and a long list builds in linear time.
    const indexById = index >= this.items.length ? this.#indexById : undefined;
    const at = Math.min(index, this.items.length);
    this.splice(at, 0, item);
    this.#tags[at] = tag;
    this.#indexById = indexById?.set(tag.id, at);
  }

  splice(...args: [start: number, count?: number, ...items: unknown[]]): unknown[] {
    const untagged = args.map((arg, at) => (at < 2 ? arg : undefined));
    Reflect.apply(Array.prototype.splice, this.#movingTags(), untagged);
    return Reflect.apply(Array.prototype.splice, this.items, args);
  }

  reverse(): void {
    this.#movingTags().reverse();
    this.items.reverse();
  }

  sort(compare: Compare = asStrings): void {
    const tags = this.#movingTags();
    const rows = Array.from(this.items, (item, index) => ({
      item,
      tag: tags[index],
      hole: !(index in this.items),
    }));
    const sorted = [
      ...rows.filter(({ item }) => item !== undefined).sort((a, b) => compare(a.item, b.item)),
      ...rows.filter(({ item }) => item === undefined).sort((a, b) => Number(a.hole) - Number(b.hole)),
    ];
    this.#tags = sorted.map(({ tag }) => tag);
    this.items.length = 0;
    sorted.forEach(({ item, hole }, index) => {
      if (!hole) this.items[index] = item;
    });
    this.items.length = sorted.length;
  }

  resize(length: number): void {
    const shrinking = length < this.items.length;
    this.items.length = length;
    if (shrinking) this.#movingTags();
  }

  /**
   * A proxy of the items with the given prototype. Array methods that keep rows in place work unchanged. Methods that
   * move rows are replaced, so that the tags move too.
   */
  view(prototype: object, listener: ViewListener): unknown[] {
    const changed = <Result>(result: Result): Result => {
      listener.changed();
      return result;
    };
    const returningView = (action: (compare?: Compare) => void) => (compare?: Compare) => {
      action(compare);
      return changed(view);
    };
    const movers: Record<PropertyKey, unknown> = {
      __proto__: null,
      splice: (...args: Parameters<RowList['splice']>) => changed(this.splice(...args)),
      shift: () => changed(this.splice(0, 1)[0]),
      unshift: (...items: unknown[]) => changed(this.splice(0, 0, ...items).length + this.items.length),
      reverse: returningView(() => this.reverse()),
      sort: returningView((compare) => this.sort(compare)),
    };
    const view: unknown[] = new Proxy(this.items, {
      get: (items, key, receiver) =>
        movers[key] ?? Reflect.get(Object.hasOwn(items, key) ? items : prototype, key, receiver),
      set: (items, key, value) => {
        const index = toIndex(key);
        if (index !== undefined) items[index] = value;
        else if (key === 'length') this.resize(value);
        else if (!Reflect.set(items, key, value)) return false;
        else if (typeof key === 'string') listener.missed(key);
        return changed(true);
      },
      getPrototypeOf: () => prototype,
    });
    return view;
  }

  /** The tags, one for each item, for a caller that will rearrange them. This clears the caches. */
  #movingTags(): (Tag | undefined)[] {
    this.#indexById = this.#ids = undefined;
    this.#tags.length = this.items.length;
    return this.#tags;
  }
}
