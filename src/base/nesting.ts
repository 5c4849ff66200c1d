/** The deepest nesting that a value may have. A little beyond it, V8 can still write a message but no longer read it. */
export const NESTING_LIMIT = process.versions.node.startsWith('20.') ? 1900 : 1500;
