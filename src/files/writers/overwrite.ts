import { type BigIntStats, fstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

/** The path or descriptor of a file that a run needs, and its description for an error message. */
export type UsedFile = readonly [file: string | number | undefined, role: string];

const MAX_LINKS = 40;

export function statOf(file: string | number): BigIntStats | undefined {
  try {
    const options = { bigint: true, throwIfNoEntry: false } as const;
    return typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, options);
  } catch {
    // An item need not be a path at all.
    return undefined;
  }
}

/** A file's real path, or where it would be made if it does not exist yet. */
export function realTarget(path: string): string {
  let target = resolve(path);
  try {
    for (let links = 0; links < MAX_LINKS; links++) {
      target = join(realpathSync(dirname(target)), basename(target));
      target = resolve(dirname(target), readlinkSync(target));
    }
  } catch {
    // The path is not a link, or its folder is missing, so `target` is final.
  }
  return target;
}

/** A test for whether a file is the one at `path`, under any of its names. */
function sameAs(path: string): (file: string | number) => boolean {
  const stats = statOf(path);
  if (!stats) return (file) => typeof file === 'string' && realTarget(file) === realTarget(path);
  return (file) => {
    const other = stats.isFile() ? statOf(file) : undefined;
    return other?.ino === stats.ino && other.dev === stats.dev;
  };
}

/** Throws if writing to `path`, as `flag` asks, would destroy one of the `used` files, or one that an item names. */
export function refuseOverwrite(
  flag: string,
  path: string,
  used: readonly UsedFile[],
  items?: unknown,
): void {
  const isTarget = sameAs(path);
  const named = Array.isArray(items) && statOf(path) ? items.filter((item) => typeof item === 'string') : [];
  const role =
    used.find(([file]) => file !== undefined && isTarget(file))?.[1] ??
    (named.some(isTarget) ? 'one of the items' : undefined);
  if (role) throw new Error(`${flag} would overwrite ${path}, which is ${role}; name another file`);
}
