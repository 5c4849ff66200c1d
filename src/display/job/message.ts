export const ARROW = '->';

/** Parses `"prefix->summary"`. A message with no arrow is only a summary. */
export function parseMessage(message: string): { prefix?: string; summary: string } {
  const arrow = message.indexOf(ARROW);
  if (arrow === -1) return { summary: message.trimEnd() };
  return { prefix: message.slice(0, arrow).trim(), summary: message.slice(arrow + ARROW.length).trim() };
}

/** Finds the row that `"id->text"` is meant for. The longest known id before an arrow wins. */
export function routeMessage<Row>(
  message: string,
  rows: ReadonlyMap<string, Row>,
): { row: Row; textStart: number } | undefined {
  let found: { row: Row; textStart: number } | undefined;
  for (let arrow = message.indexOf(ARROW); arrow !== -1; arrow = message.indexOf(ARROW, arrow + 1)) {
    const row = rows.get(message.slice(0, arrow).trim());
    if (row !== undefined) found = { row, textStart: arrow + ARROW.length };
  }
  return found;
}
