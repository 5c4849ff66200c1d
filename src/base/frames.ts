import { dirname, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageRequire } from './lazy.js';

/** A line of a stack that leads to a file outside Node. */
export interface Frame {
  /** The line as V8 printed it. */
  readonly text: string;
  readonly functionName: string | undefined;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const FRAME = /^ +at (?:async )?(?:(.*?) \()?((?:file:|\/|[A-Z]:\\).*):(\d+):(\d+)\)?$/gm;
const PACKAGE = /[\\/]node_modules[\\/]/;
/** The files that run a worker. On a cluster they are in another installation than this one. */
const WORKER_RUNTIME = /[\\/]dist[\\/](?:thread|process)\.cjs$|[\\/]node_modules[\\/]piscina[\\/]/;

let ownFolder: string | undefined;

function isOwnFile(file: string): boolean {
  if (WORKER_RUNTIME.test(file)) return true;
  try {
    ownFolder ??= dirname(packageRequire().resolve('threadboard/package.json'));
  } catch {
    // In a bundle, our code cannot be told from the user's.
    return false;
  }
  return /^(?:dist|src)[\\/](?!workers[\\/])/.test(relative(ownFolder, file));
}

/** The path that a file URL stands for. Any other location stays as it is. */
export function toPath(location: string): string {
  try {
    return location.startsWith('file:') ? fileURLToPath(location) : location;
  } catch {
    // The URL comes from another operating system.
    return location;
  }
}

/** The frames of a stack, innermost first. */
export function framesOf(stack: unknown): Frame[] {
  if (typeof stack !== 'string') return [];
  return Array.from(stack.matchAll(FRAME), ([text, name, location, line, column]) => ({
    text,
    functionName:
      name?.replace(/^(?:Object|Module)\.| \[as .*\]$/g, '').replace(/^<anonymous>$/, '') || undefined,
    file: toPath(location),
    line: Number(line),
    column: Number(column),
  }));
}

/** The frames of the user's code and its packages, without threadboard's. */
export function userFramesOf(stack: unknown): Frame[] {
  return framesOf(stack).filter(({ file }) => !isOwnFile(file));
}

/** The frame to show: the innermost in the user's own files, or else the innermost in a package. */
export function mostTelling(frames: readonly Frame[]): Frame | undefined {
  return frames.find(({ file }) => !PACKAGE.test(file)) ?? frames[0];
}

/** Such as `check.mjs:2`. */
export function shortPlace({ file, line }: Frame): string {
  return `${file.split(/[\\/]/).at(-1)}:${line}`;
}

/** Such as `/srv/app/check.mjs:2:14`. */
export function fullPlace({ file, line, column }: Frame): string {
  return `${file}:${line}:${column}`;
}
