import { lazy } from '../base/lazy.js';

/**
 * Loads the journal on first use, because most programs have none and it is a fifth of the library's code.
 *
 * It is built as a CommonJS file of its own, which every host can load synchronously. That file has its own copies of
 * the code that it imports. So other folders must get the journal's classes and functions from here, and the journal
 * must not compare a class or a function from another folder by identity.
 */
export const loadJournal = lazy<typeof import('./entry.js')>('#journal');
