import type { Engine } from '../../engines/engine.js';
import { type ClusterOptions, checkClusterOptions } from '../options.js';
import { peers } from '../redis/peers.js';
import { ClusterLanes } from './lanes.js';

/** An engine that sends a pool's work through Redis to the servers of `queue`, which run their own worker. */
export function cluster(options: ClusterOptions): Engine {
  checkClusterOptions(options);
  peers();
  const { url, connection, queue } = options;
  return { kind: 'cluster', open: (host) => new ClusterLanes({ url, connection, queue }, host) };
}
