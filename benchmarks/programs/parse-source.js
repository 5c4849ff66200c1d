import { readFileSync } from 'node:fs';
import { parse } from 'acorn';

/** The number of top-level statements in a file, or why it is not a valid module. */
export default function parseSource(path) {
  const options = { ecmaVersion: 'latest', sourceType: 'module', allowReturnOutsideFunction: true };
  const text = readFileSync(path, 'utf8');
  try {
    return parse(text, options).body.length;
  } catch (error) {
    return error.message;
  }
}
