import { scryptSync } from 'node:crypto';
import { defineWorker, isMain, map } from 'threadboard';

const hash = defineWorker(import.meta, (text) => scryptSync(text, 'example', 8).toString('hex'));

if (isMain) console.log(await map(hash, process.argv.slice(2)));
