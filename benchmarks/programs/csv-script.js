// node csv-script.js INPUT OUTPUT: what a user would write in place of `threadboard run --format csv`.
import { createReadStream, openSync, writeSync } from 'node:fs';
import Papa from 'papaparse';
import countFields from './count-fields.js';

const [input, outputPath] = process.argv.slice(2);
const output = openSync(outputPath, 'w');
let hasHeader = false;
Papa.parse(createReadStream(input, 'utf8'), {
  header: true,
  skipEmptyLines: true,
  chunk({ data, meta }) {
    if (data.length === 0) return;
    if (!hasHeader) writeSync(output, `\ufeff${Papa.unparse([[...meta.fields, 'ok', 'value', 'error']])}\n`);
    hasHeader = true;
    const rows = data.map((row) => [...Object.values(row), true, countFields(row), '']);
    writeSync(output, `${Papa.unparse(rows, { newline: '\n' })}\n`);
  },
});
