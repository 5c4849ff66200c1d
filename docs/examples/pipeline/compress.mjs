import { brotliCompressSync } from 'node:zlib';

export default ({ bytes }) => brotliCompressSync(bytes).length;
