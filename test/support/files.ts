import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const fixture = (name: string) => join(root, 'test/fixtures', name);

/** An empty folder that lasts as long as the test. */
export function tempFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'threadboard-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
