// node csv-script.js INPUT OUTPUT: what a user would write in place of `threadboard run --format csv`.
import { createReadStream, openSync, writeSync } from 'node:fs';
import { parse } from 'csv-parse';
import { stringify } from 'csv-stringify/sync';
import priceOrder from '../workers/order.js';

const output = openSync(process.argv[3], 'w');
writeSync(output, '\ufeffid,name,price,quantity,city,ok,key,title,total,error\n');
let rows = [];
for await (const order of createReadStream(process.argv[2]).pipe(parse({ columns: true }))) {
  const { key, title, total } = priceOrder(order);
  rows.push([order.id, order.name, order.price, order.quantity, order.city, 'true', key, title, total, '']);
  if (rows.length === 1000) {
    writeSync(output, stringify(rows));
    rows = [];
  }
}
writeSync(output, stringify(rows));
