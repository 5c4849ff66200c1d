// The output of 0.2.0, written the slow and obvious way, with csv-stringify for tables.
import { types } from 'node:util';
import { stringify } from 'csv-stringify/sync';
import { toJsonValue } from '../../../src/files/output/json.js';
import { ResultColumns, type Section } from '../../../src/files/writers/columns.js';
import type { Outcome } from '../../../src/pool/types.js';

function json(value: unknown, isItem = false, ancestors: unknown[] = []): string {
  // No item of 0.2.0 could hold a bigint.
  if (isItem && typeof value === 'bigint') return `${value}`;
  if (ancestors.includes(value)) return '"[Circular]"';
  const replaced = toJsonValue(value);
  if (Object(replaced) !== replaced || types.isDate(value) || types.isBoxedPrimitive(value))
    return JSON.stringify(replaced);
  const inner = (part: unknown) => json(part, isItem, [...ancestors, value]);
  if (Array.isArray(replaced)) return `[${Array.from(replaced, inner)}]`;
  return `{${Object.entries(replaced as object).map(([name, part]) => `${JSON.stringify(name)}:${inner(part)}`)}}`;
}

export const referenceLine = (index: number, item: unknown, value: unknown) =>
  `{"index":${index},"item":${json(item, true)},"ok":true,"value":${json(value)}}\n`.replace(
    /[\x7f-\x9f\u2028\u2029]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export function referenceRaw(value: unknown) {
  if (value === undefined || value === null) return Buffer.of();
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value))
    return Buffer.from(toJsonValue(value) as string, 'base64');
  return Buffer.from((typeof value === 'string' ? value : json(value)).replace(/\n?$/, '\n'));
}

const guard = (text: string) =>
  /^\s*[-+=@＋－＝＠]/.test(text) && !/^\s*-[.,]?\d[\d.,]*(?:e[-+]?\d+)?%?\s*$/i.test(text)
    ? `'${text}`
    : text;

function cell(value: unknown, section: Section) {
  const replaced = types.isDate(value) ? value.toJSON() : toJsonValue(value);
  if (replaced === null) return '';
  return typeof replaced === 'string' ? replaced : json(value, section === 'item');
}

export function referenceTable(outcomes: Outcome[], header: string[] | undefined, delimiter: string) {
  const columns = new ResultColumns();
  function cells(section: Section, value: unknown): [number, string][] {
    let fields =
      Object.prototype.toString.call(value) === '[object Object]' && Object.entries(value as object);
    if (header && section === 'item' && Array.isArray(value))
      fields = Array.from(value, (entry, at) => [`item.${at + 1}`, entry]);
    if (fields && columns.haveRoom(section, Object.keys(Object.fromEntries(fields))))
      return fields.map(([name, field]) => [columns.idOf(section, name), cell(field, section)]);
    return value === undefined || value === null ? [] : [[columns.idOf(section), cell(value, section)]];
  }
  const sparseRows = outcomes.map((outcome) => [
    ...cells('item', outcome.item),
    ...cells('ok', outcome.ok),
    ...(outcome.ok ? cells('value', outcome.value) : cells('error', (outcome.error.cause as Error).message)),
  ]);
  const { names, positions } = columns.arrange(header);
  const rows = sparseRows.map((row) => {
    const texts = names.map(() => '');
    for (const [id, text] of row) texts[positions[id]] = text;
    return texts;
  });
  const guarded = [names, ...rows].map((row) => row.map(guard));
  return Buffer.from(stringify(guarded, { delimiter, quoted_match: /[,;\t\r\n]/ })).toString();
}
