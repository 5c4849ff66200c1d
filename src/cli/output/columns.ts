const PARTS = ['item', 'ok', 'value', 'error'] as const;
/** The part of an outcome that a column comes from. */
export type Part = (typeof PARTS)[number];

/** Spreadsheets have 16,384 columns, and each part may need one for its whole. */
const MAX_FIELDS = 16_384 - PARTS.length;

interface Column {
  readonly part: Part;
  /** With none, the column holds the whole part. */
  readonly field: string | undefined;
}

/** The columns of a table of results, numbered as they first appear. */
export class Columns {
  readonly #all: Column[] = [];
  readonly #numbers = Object.fromEntries(PARTS.map((part) => [part, new Map<string | undefined, number>()]));
  #fields = 0;

  numberOf(part: Part, field?: string): number {
    let number = this.#numbers[part].get(field);
    if (number === undefined) {
      number = this.#all.push({ part, field }) - 1;
      this.#numbers[part].set(field, number);
      if (field !== undefined) this.#fields++;
    }
    return number;
  }

  haveRoom(part: Part, fields: readonly (readonly [name: string, value: unknown])[]): boolean {
    const room = MAX_FIELDS - this.#fields;
    return fields.length <= room || fields.filter(([name]) => !this.#numbers[part].has(name)).length <= room;
  }

  /** The header, and the place in it of each column's number. The item's columns follow the input's `header`. */
  arrange(header: readonly string[] = []): { names: string[]; places: number[] } {
    if (this.#all.length === 0) for (const name of header.filter(Boolean)) this.numberOf('item', name);
    this.numberOf('ok');
    this.numberOf('error');
    const given = new Map(header.map((name, at) => [name, name === '' ? 0 : at]));
    const rank = ({ part, field = '' }: Column): number => (part === 'item' ? (given.get(field) ?? 0) : 0);
    const sorted = [...this.#all.entries()].sort(
      ([, a], [, b]) => PARTS.indexOf(a.part) - PARTS.indexOf(b.part) || rank(a) - rank(b),
    );

    const taken = new Set<string>(
      this.#all.filter(({ field }) => field === undefined).map(({ part }) => part),
    );
    const places: number[] = [];
    const names = sorted.map(([number, { part, field }], place) => {
      places[number] = place;
      if (field === undefined) return part;
      let name = field;
      while (taken.has(name)) name = `${part}.${name}`;
      taken.add(name);
      return name;
    });
    return { names, places };
  }
}
