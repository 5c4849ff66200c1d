// The entry of `#journal`. See load.ts.
export { canonicalText } from './canonical.js';
export { sha256 } from './digest.js';
export { anyNamedFile } from './files/guess.js';
export { Journal } from './journal.js';
export { JournalPreview } from './preview.js';
export { readStatus } from './status.js';
export { Lock } from './storage/lock.js';
