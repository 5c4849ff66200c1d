// What the user hears about the guesses that were made in reading a table.
import { couldNamePipedColumns } from './delimiter.js';
import type { HeaderGuess } from './header.js';
import { hasNameAboveNumbers, hintsAtNames, isComment, isSpaced } from './row-kinds.js';
import type { TableSyntax } from './row-parser.js';
import { swallowsRows } from './rows.js';
import type { SampleRow } from './sample.js';

/** The advice names flags. */
type Notice = [notice: string, advice?: string | undefined];

const MAX_LISTED_NAMES = 5;

export const swallowNotice = (name: string, line: number): Notice => [
  `A quoted cell on line ${line} of ${name} holds lines that look like whole rows.`,
  'If quotes are ordinary text, add --quote none.',
];

/** The notices about the first rows of the table `name`. */
export function* headerNotices(
  name: string,
  rows: readonly SampleRow[],
  { header, alternative }: HeaderGuess,
  syntax: TableSyntax,
): Iterable<Notice> {
  const { delimiter } = syntax;
  const table = rows.slice(rows.indexOf(header));
  const place = `The header of ${name} is on line ${header.line}`;
  if (header !== rows[0]) {
    const isBelowOneCell = header === rows[1] && rows[0].cells.length === 1 && !header.followsGap;
    const mayBeOneColumn =
      isBelowOneCell &&
      syntax.width > 1 &&
      !isComment(rows[0]) &&
      !hasNameAboveNumbers(table) &&
      !hintsAtNames(table);
    const advice = `If it names the only column, add --delimiter '${delimiter === ',' ? ';' : ','}'.`;
    yield [`${place}; what is above it is skipped as a title.`, mayBeOneColumn ? advice : undefined];
  }
  if (alternative) {
    const advice = `If it is, add --skip ${alternative.line - 1}.`;
    yield [`${place}, although line ${alternative.line} could be the header too.`, advice];
  }
  const values = table.slice(1).map(({ text }) => text);
  if (syntax.width === 1 && values.length > 0 && couldNamePipedColumns(values)) {
    const advice = "If they divide columns, add --delimiter '|'.";
    yield [`${name} is read as one column, because its header has none of the pipes in its rows.`, advice];
  }
  if (swallowsRows(header.text, syntax)) yield swallowNotice(name, header.line);

  const keepsSpace = ({ cells }: SampleRow): boolean => cells.slice(1).some((cell) => cell.startsWith(' '));
  if (isSpaced(header) && table.slice(1).some(keepsSpace) && !delimiter.endsWith(' ')) {
    const notice = `A space follows each delimiter in ${name}, and is kept as part of the next cell.`;
    yield [notice, `To drop it, add --delimiter '${delimiter} '.`];
  }
  if (
    syntax.quote === undefined &&
    !syntax.escape &&
    table.some(({ text }) => /\\"[\p{L}\p{N}]/u.test(text))
  ) {
    const notice = `A backslash comes before a quote in ${name}, and is kept as text.`;
    yield [notice, "If it escapes the quote, add --escape '\\'."];
  }
  if (syntax.width > header.cells.length)
    yield [`The header of ${name} is one cell short, as R writes it, so the first column is read as "".`];
  yield* renamingNotices(name, syntax);
}

function* renamingNotices(name: string, { header }: TableSyntax): Iterable<Notice> {
  const renamed = (header?.columns ?? []).flatMap((column, at) =>
    column.isOptional || column.name === header?.cells[at]
      ? []
      : `column ${at + 1} is read as ${JSON.stringify(column.name)}`,
  );
  if (renamed.length === 0) return;
  const unlisted = renamed.length - MAX_LISTED_NAMES;
  const more = unlisted > 0 ? `, and ${unlisted} more are renamed` : '';
  yield [
    `The header of ${name} has empty or repeated names, so ${renamed.slice(0, MAX_LISTED_NAMES).join(', ')}${more}.`,
  ];
}
