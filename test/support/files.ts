import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const fixture = (name: string) => join(root, 'test/fixtures', name);

/** A folder with these files in it, by their relative paths. */
export function folderWith(files: Record<string, string | Uint8Array>, folder = tempFolder()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** An empty folder that lasts as long as the test. */
export function tempFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'threadboard-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
