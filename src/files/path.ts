import { fileURLToPath } from 'node:url';
import { aName, either } from '../base/check.js';

export const aPath = either(aName, ['a file URL', (value) => value instanceof URL]);

export const pathOf = (file: string | URL): string =>
  file instanceof URL || file.startsWith('file://') ? fileURLToPath(file) : file;
