import type { JobState } from '../job/types.js';
import type { JobEntry } from './job-list.js';
import type { SafeStyle } from './options.js';
import { type Glyphs, STATUS_COLORS, spinnerAt, styled } from './theme.js';

/** A job at one moment, with all that is needed to draw it. */
export interface JobRow extends Pick<JobEntry, 'role' | 'note' | 'batch'> {
  readonly job: JobState;
  readonly style: SafeStyle;
  /** Whether the row is drawn below its parent. */
  readonly nested: boolean;
  /** Whether the row goes to the scrollback, where it never changes again. */
  readonly final: boolean;
  /** Whether the job was cut short, with no outcome of its own. */
  readonly unfinished: boolean;
}

/** What all rows of a frame share. */
export interface Canvas {
  readonly columns: number;
  readonly glyphs: Glyphs;
  readonly time: number;
}

/** The mark and the space after it. */
export const MARK_WIDTH = 2;
export const CHILD_INDENT = '  ';

/** Even in a row that wraps, a text is cut at this many columns. */
export const WHOLE_TEXT_LIMIT = 16_000;

/** The first column of a row: a spinner while all is well, and otherwise a sign that needs no colour. */
export function markOf({ job, role, note, unfinished }: JobRow, { glyphs, time }: Canvas): string {
  const { marks } = glyphs;
  if (unfinished) return styled(marks.unfinished, 'yellow');
  if (note?.kind === 'slow') return styled(marks.warning, 'yellow', 'bold');
  if (note?.kind === 'retry') return styled(marks.retry, 'yellow');
  if (job.status === 'failure' || job.status === 'warning' || (job.complete && job.status === 'success'))
    return styled(marks[job.status], ...STATUS_COLORS[job.status]);
  if (job.complete) {
    if (role === 'total' || (job.fraction ?? 1) < 1) return marks.unfinished;
    // A job that has counted nothing and has no status has no outcome to show.
    return job.fraction === undefined && job.value === 0 ? ' ' : marks.normal;
  }
  return styled(spinnerAt(time, glyphs), note?.kind === 'starting' ? 'dim' : 'cyan');
}
