// node main.mjs [port], then open the address that it prints
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Pool } from 'threadboard';

const page = readFileSync(new URL('./page.html', import.meta.url));
const pool = new Pool(new URL('./simulate.mjs', import.meta.url), { board: { mode: 'silent' } });

const server = createServer(async (request, response) => {
  const [path, query] = request.url.split('?');
  if (path !== '/simulate') return response.writeHead(200, { 'content-type': 'text/html' }).end(page);
  if (pool.stats().queued >= 100) return response.writeHead(503).end();

  response.writeHead(200, { 'content-type': 'text/event-stream' });
  const send = (event, data) => response.write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  // A visitor who leaves frees the thread.
  const left = new AbortController();
  response.on('close', () => left.abort());

  const result = await pool
    .run(Number(new URLSearchParams(query).get('points') ?? 1e8), {
      signal: left.signal,
      timeout: 60_000,
      onProgress: ({ fraction }) => send('progress', fraction ?? 0),
    })
    .catch((error) => error.message);
  send('end', result);
  response.end();
});

server.listen(process.argv[2] ?? 3000, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);
