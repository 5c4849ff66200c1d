// The entry of `#journal`. See load.ts.
export { anyNamedFile } from './files/guess.js';
export { Journal } from './journal.js';
export { JournalPreview } from './preview.js';
