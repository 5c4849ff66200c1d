import type { Engine } from '../../engines/engine.js';
import { type ClusterOptions, checkClusterOptions } from '../options.js';
import { peers } from '../redis/peers.js';
import { ClusterLanes } from './lanes.js';
import { MismatchWarnings } from './warnings.js';

/** An engine that sends a pool's work through Redis to the servers of `queue`, which run their own worker. */
export function cluster(options: ClusterOptions): Engine {
  checkClusterOptions(options);
  peers();
  const { url, connection, queue } = options;
  // The engine remembers the printed warnings, because each `map` has a pool of its own.
  const warned = new Set<string>();
  return {
    kind: 'cluster',
    open(host, worker) {
      const warnings = new MismatchWarnings(queue, worker, (text, subject = text) => {
        if (!warned.has(subject)) host.onOutput({ type: 'log', text: `threadboard: ${text}` });
        warned.add(subject);
      });
      return new ClusterLanes({ url, connection, queue }, host, warnings);
    },
  };
}
