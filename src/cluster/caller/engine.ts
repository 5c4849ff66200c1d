import type { Engine } from '../../pool/engines/engine.js';
import { type ClusterOptions, checkClusterOptions } from '../options.js';
import { peers } from '../redis/peers.js';
import { ClusterSession } from './session.js';

/** An engine that sends a pool's work through Redis to the servers of `queue`, which run their own worker. */
export function cluster(options: ClusterOptions): Engine {
  checkClusterOptions(options);
  peers();
  const { url, connection, queue } = options;
  return { kind: 'cluster', open: (context) => new ClusterSession({ url, connection, queue }, context) };
}
