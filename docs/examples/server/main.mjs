// node main.mjs [port] [--timeout MS] [--processes], then open the address that it prints
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { parseArgs } from 'node:util';
import { Pool, processes } from 'threadboard';

const { values: flags, positionals } = parseArgs({
  options: { timeout: { type: 'string', default: '60000' }, processes: { type: 'boolean' } },
  allowPositionals: true,
});
const page = readFileSync(new URL('./page.html', import.meta.url));

const pool = new Pool(new URL('./simulate.mjs', import.meta.url), {
  engine: flags.processes ? processes() : undefined,
  minThreads: 1,
  maxQueue: 100,
  defaults: { timeout: Number(flags.timeout) },
  gracePeriod: 250,
  onError: (error) => console.error(error.message),
  board: { mode: 'silent' },
});
// These errors are about the pool and not the request, so the visitor may try again later.
const UNAVAILABLE = ['ERR_QUEUE_FULL', 'ERR_WORKER_LOAD', 'ERR_POOL_CLOSED'];

async function simulate(points, response) {
  const send = (event, data) => {
    if (!response.headersSent) response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  };
  // A visitor who leaves frees the thread.
  const left = new AbortController();
  response.on('close', () => left.abort());

  try {
    const onProgress = ({ fraction }) => send('progress', fraction ?? 0);
    send('end', await pool.run(points, { signal: left.signal, onProgress }));
  } catch (error) {
    if (response.headersSent || !UNAVAILABLE.includes(error.code)) send('end', error.message);
    else response.writeHead(503, { 'retry-after': '1' }).write(error.code);
  }
  response.end();
}

const server = createServer((request, response) => {
  const [path, query] = request.url.split('?');
  if (path === '/simulate') simulate(Number(new URLSearchParams(query).get('points') ?? 1e8), response);
  else response.writeHead(200, { 'content-type': 'text/html' }).end(page);
});

async function shutDown() {
  server.close();
  // Requests get 5 s to finish, and are then answered with ERR_POOL_CLOSED.
  await pool.close({ timeout: 5000 });
  server.closeIdleConnections();
}

// A worker that cannot load stops the server here, before it has accepted a request.
await pool.ready();
process.once('SIGTERM', shutDown).once('SIGINT', shutDown);
server.listen(positionals[0] ?? 3000, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);
