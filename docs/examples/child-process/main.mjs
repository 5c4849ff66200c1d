// node main.mjs folder...
import { map } from 'threadboard';

const stop = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());

const folders = process.argv.slice(2);
try {
  const options = { signal: stop.signal, timeout: 600_000 };
  const sizes = await map(new URL('./archive.mjs', import.meta.url), folders, options);
  for (const [at, folder] of folders.entries()) console.log(`${folder}: ${sizes[at]} bytes`);
} catch (error) {
  if (!stop.signal.aborted) throw error;
  process.exitCode = 130;
}
