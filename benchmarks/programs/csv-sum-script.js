// node csv-sum-script.js INPUT OUTPUT: what a user would write in place of stream-sum.js, for a table.
import { createReadStream, writeFileSync } from 'node:fs';
import Papa from 'papaparse';
import countFields from './count-fields.js';

const [input, output] = process.argv.slice(2);
let sum = 0;
Papa.parse(createReadStream(input, 'utf8'), {
  header: true,
  skipEmptyLines: true,
  chunk({ data }) {
    for (const row of data) sum += countFields(row);
  },
  complete: () => writeFileSync(output, `${sum}\n`),
});
