/** A value may nest this deep. A little past it, V8 can still write a message but no longer read it. */
export const NESTING_LIMIT = process.versions.node.startsWith('20.') ? 1900 : 1500;
