import { shareRows } from '../terminal/share.js';
import { cut, width } from '../text/cells.js';
import { styled } from './theme.js';

/** A block of a board's rows: its jobs, a `Lines`, a logger's statuses, the status area. */
export interface Panel {
  /** How many rows the panel needs to show everything. */
  height(columns: number): number;
  /** At most `rows` rows, with no escapes but colours. */
  draw(columns: number, rows: number): string[];
  /** The rows to leave on a live screen when the board stops, if they differ from `draw`. They may wrap. */
  drawFinal?(columns: number): string[];
  /** The rows for a JSON event, if they differ from `draw`. */
  drawData?(): string[];
  /** Whether the panel's last rows are printed in plain and JSON mode too. */
  readonly lasting?: boolean;
}

/** Stacks panels in at most `rows` rows. */
export function drawPanels(panels: readonly Panel[], columns: number, rows: number): string[] {
  const heights = panels.map((panel) => panel.height(columns));
  return shareRows(heights, rows).flatMap((share, at) =>
    share > 0
      ? panels[at]
          .draw(columns, share)
          .map((row) => (width(row, columns) > columns ? cut(row, columns) : row))
      : [],
  );
}

/** How many of `count` rows to show in `room`. If some are hidden, one line is left for their count. */
export function rowsShown(count: number, room: number): number {
  return count <= room ? count : Math.max(1, room - 1);
}

export function moreRow(hidden: number): string {
  return styled(`+${hidden} more`, 'dim');
}

/** The first of `count` rows that fit in `room`, and a count of the rest. */
export function firstRows(count: number, room: number, draw: (index: number) => string): string[] {
  const rows = Array.from({ length: rowsShown(count, room) }, (_, index) => draw(index));
  return rows.length < Math.min(count, room) ? [...rows, moreRow(count - rows.length)] : rows;
}

/** A panel of free text, which `rows` breaks up for the width. */
export function textPanel(rows: (columns: number) => string[]): Panel {
  return {
    height: (columns) => rows(columns).length,
    draw(columns, room) {
      const all = rows(columns);
      return firstRows(all.length, room, (index) => all[index]);
    },
  };
}
