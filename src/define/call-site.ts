import Module from 'node:module';
import { toPath } from '../base/frames.js';
import type { FilePosition } from '../wire/load-options.js';

export interface StackFrame extends FilePosition {
  readonly file: string;
}

/** Enough for the module wrappers of a bundle. */
const MAX_FRAMES = 64;

/** The stack above the call of `callee`: as the engine sees it, and as printed, which applies source maps. */
export interface CallStack {
  readonly generated: StackFrame[];
  readonly mapped: (StackFrame | undefined)[];
}

export function captureCallStack(callee: (...args: never[]) => unknown): CallStack {
  const { stackTraceLimit, prepareStackTrace } = Error;
  const capture = (): unknown => {
    const holder: { stack?: unknown } = {};
    Error.captureStackTrace(holder, callee);
    return holder.stack;
  };
  try {
    Error.stackTraceLimit = MAX_FRAMES;
    const printed = String(capture());
    Error.prepareStackTrace = (_error, sites): StackFrame[] =>
      sites.map((site) => ({
        file: toPath(site.getFileName() ?? ''),
        line: site.getLineNumber() ?? 0,
        column: site.getColumnNumber() ?? 0,
      }));
    const lines = printed.split('\n').filter((line) => /^\s+at /.test(line));
    return { generated: capture() as StackFrame[], mapped: lines.map(parseFrame) };
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  }
}

function parseFrame(text: string): StackFrame | undefined {
  const [, location, line, column] =
    /^\s+at (?:async )?(?:[^(/\\]* \()?(.*):(\d+):(\d+)\)?$/.exec(text) ?? [];
  return location ? { file: toPath(location), line: Number(line), column: Number(column) } : undefined;
}

/**
 * The calls in `file`. If the file was compiled in memory, as tsx does, its source map gives the positions on the disk.
 * If it was built earlier, its source map leads to another file and is ignored.
 */
export function positionsIn(file: string, { generated, mapped }: CallStack): FilePosition[] {
  return generated.flatMap((frame, index) => {
    const found = [mapped[index], frame].find((candidate) => candidate?.file === file);
    return found && !isCompilerWrapper(frame, found) ? { line: found.line, column: found.column } : [];
  });
}

/** tsx wraps CommonJS in a function and calls it. The source map has no entry for the line of that call. */
function isCompilerWrapper(generated: StackFrame, found: StackFrame): boolean {
  if (generated.line === found.line && generated.column === found.column) return false;
  const entry = Module.findSourceMap?.(generated.file)?.findEntry(generated.line - 1, generated.column - 1);
  return entry !== undefined && 'generatedLine' in entry && entry.generatedLine !== generated.line - 1;
}
