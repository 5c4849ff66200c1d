export { cluster } from './caller/engine.js';
export type { ClusterOptions } from './options.js';
export { type Server, serve } from './server/serve.js';
