const SECTIONS = ['item', 'ok', 'value', 'error'] as const;
/** The part of an outcome that a column comes from. */
export type Section = (typeof SECTIONS)[number];

/** Spreadsheets have 16,384 columns, and each section may need one for a value that has no fields. */
const MAX_FIELDS = 16_384 - SECTIONS.length;

interface ResultColumn {
  readonly section: Section;
  /** With no field, the column holds the whole item, value or error. */
  readonly field: string | undefined;
}

/** The columns of a table of results. Each gets an id when it first appears, and its position at the end. */
export class ResultColumns {
  readonly #all: ResultColumn[] = [];
  readonly #ids = Object.fromEntries(SECTIONS.map((name) => [name, new Map<string | undefined, number>()]));
  #fieldCount = 0;

  idOf(section: Section, field?: string): number {
    let id = this.#ids[section].get(field);
    if (id === undefined) {
      id = this.#all.push({ section, field }) - 1;
      this.#ids[section].set(field, id);
      if (field !== undefined) this.#fieldCount++;
    }
    return id;
  }

  haveRoom(section: Section, fields: readonly string[]): boolean {
    const room = MAX_FIELDS - this.#fieldCount;
    return fields.length <= room || fields.filter((name) => !this.#ids[section].has(name)).length <= room;
  }

  /** The header, and each column's position in it by id. The item's columns keep the order of `inputHeader`. */
  arrange(inputHeader: readonly string[] = []): { names: string[]; positions: number[] } {
    if (this.#all.length === 0) for (const name of inputHeader.filter(Boolean)) this.idOf('item', name);
    this.idOf('ok');
    this.idOf('error');
    const inputOrder = new Map(inputHeader.map((name, at) => [name, name === '' ? 0 : at]));
    const rank = ({ section, field = '' }: ResultColumn): number =>
      section === 'item' ? (inputOrder.get(field) ?? 0) : 0;
    const sorted = [...this.#all.entries()].sort(
      ([, a], [, b]) => SECTIONS.indexOf(a.section) - SECTIONS.indexOf(b.section) || rank(a) - rank(b),
    );

    const taken = new Set<string>(
      this.#all.filter(({ field }) => field === undefined).map(({ section }) => section),
    );
    const positions: number[] = [];
    const names = sorted.map(([id, { section, field }], position) => {
      positions[id] = position;
      if (field === undefined) return section;
      let name = field;
      while (taken.has(name)) name = `${section}.${name}`;
      taken.add(name);
      return name;
    });
    return { names, positions };
  }
}
