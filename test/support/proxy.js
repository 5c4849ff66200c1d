import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A loopback link to Redis that can be slow, and can be cut. Each way, it delays all bytes by `delayMs`, and its
 * connections share `bytesPerSecond`. The soak run uses it too.
 */
export async function openProxy(redisPort, { delayMs = 0, bytesPerSecond = Infinity } = {}) {
  const sockets = new Set();
  const frozen = new WeakSet();
  const [up, down] = [0, 0].map(() => ({ bytes: 0, freeAt: 0 }));
  const after = (ms, action) => (ms > 0 ? setTimeout(action, ms) : action());

  function relay(from, to, way) {
    sockets.add(from.setNoDelay().on('error', () => {}));
    from.on('close', () => frozen.has(from) || (sockets.delete(from) && after(delayMs, () => to.end())));
    from.on('data', (data) => {
      if (frozen.has(from)) return;
      const time = performance.now();
      way.bytes += data.length;
      way.freeAt = Math.max(way.freeAt, time) + (1000 * data.length) / bytesPerSecond;
      from.pause();
      after(way.freeAt - time, () => {
        after(delayMs, () => to.write(data));
        from.resume();
      });
    });
  }

  let target = redisPort;
  let connections = 0;
  const server = createServer((client) => {
    const upstream = connect(target, '127.0.0.1');
    connections++;
    relay(client, upstream, up);
    relay(upstream, client, down);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  function drop() {
    for (const socket of sockets) socket.destroy();
    sockets.clear();
  }
  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    carried: () => ({ up: up.bytes, down: down.bytes, connections }),
    drop,
    /** Leaves the connections open, but passes nothing more over them. */
    freeze() {
      for (const socket of sockets) frozen.add(socket);
    },
    /** Sends new connections elsewhere, as a change in DNS does. */
    moveTo(port) {
      target = port;
    },
    close() {
      drop();
      server.close();
    },
  };
}
