import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { each, figure, ratio } from '../rows.js';
import priceOrder from '../workers/order.js';

const CITIES = ['Berlin', 'Lisbon', 'Amsterdam', 'Copenhagen', 'Marseille'];
const BLOCK_RECORDS = 10_000;

const orderAt = (id) => ({
  id,
  name: `product-${id}`,
  price: (id % 1000) / 10,
  quantity: id % 17,
  city: CITIES[id % CITIES.length],
});

const JSON_LINES = {
  heads: ['', ''],
  lines: (item, value) => [JSON.stringify(item), JSON.stringify({ index: item.id, item, ok: true, value })],
};
const TABLE = {
  heads: ['id,name,price,quantity,city\n', '\ufeffid,name,price,quantity,city,ok,key,title,total,error\n'],
  lines: (item, value) => [`${Object.values(item)}`, `${Object.values(item)},true,${Object.values(value)},`],
};

/** Writes a file of orders. Beside it go their count and the hash of the right output. */
function generate(path, count, { heads, lines }) {
  writeFileSync(path, heads[0]);
  const hash = createHash('sha1').update(heads[1]);
  for (let start = 0; start < count; start += BLOCK_RECORDS) {
    let [inputs, outputs] = ['', ''];
    for (let id = start; id < Math.min(count, start + BLOCK_RECORDS); id++) {
      const order = orderAt(id);
      const [input, output] = lines(order, priceOrder(order));
      inputs += `${input}\n`;
      outputs += `${output}\n`;
    }
    appendFileSync(path, inputs);
    hash.update(outputs);
  }
  writeFileSync(`${path}.expected`, JSON.stringify({ count, hash: hash.digest('hex') }));
}

export default {
  cases: ['jsonlScript', 'jsonl', 'journal', 'csvScript', 'csv', 'jsonlTenTimes'],
  prepare({ data, scale }) {
    const count = Math.round(1_000_000 * scale);
    generate(`${data}/orders.jsonl`, count, JSON_LINES);
    generate(`${data}/orders.csv`, count, TABLE);
    generate(`${data}/ten-times.jsonl`, 10 * count, JSON_LINES);
  },
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    figure('journal, resumed', r.journal.resumedMs, 'ms'),
    ratio('1 million JSON lines, against the plain script', r.jsonl.ms / r.jsonlScript.ms, {
      atMost: 1,
      aim: 0.6,
      headline: ['Transform 1 million JSON lines', 'a plain script'],
    }),
    ...(r.jsonl.mainUs === undefined
      ? []
      : [figure("the main thread's CPU time per item", r.jsonl.mainUs, 'µs', { atMost: 1.5, aim: 0.3 })]),
    ratio('with a new journal, against the script', r.journal.ms / r.jsonlScript.ms, { atMost: 2, aim: 1 }),
    ratio('resumed, against the script', r.journal.resumedMs / r.jsonlScript.ms, { atMost: 1.5, aim: 0.5 }),
    ratio('1 million CSV rows to CSV, against the plain script', r.csv.ms / r.csvScript.ms, {
      atMost: 0.9,
      aim: 0.4,
      headline: ['Transform 1 million CSV rows', 'a plain script'],
    }),
    figure('peak memory, 1 million JSON lines', r.jsonl.peakMb, 'MB'),
    ratio('peak memory for a file ten times as large', r.jsonlTenTimes.peakMb / r.jsonl.peakMb, {
      atMost: 1.3,
      aim: 1.1,
    }),
  ],
};
