import { map } from 'threadboard';

console.log(await map(new URL('./hash.mjs', import.meta.url), process.argv.slice(2)));
