import { scryptSync } from 'node:crypto';

export default (text) => scryptSync(text, 'example', 8).toString('hex');
