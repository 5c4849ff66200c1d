// The fixture holds the job that a caller of release 0.3.0 posted, and the envelopes that its server sent back.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { deserialize } from 'node:v8';
import { type Job, Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { cluster } from '../../src/cluster/index.js';
import type { PostedDetails } from '../../src/cluster/protocol.js';
import { map } from '../../src/index.js';
import { items, options } from '../fixtures/protocol.js';
import { queue, startServer } from '../support/cluster.js';
import { plainBoard } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

const WORKER = fileURLToPath(new URL('../fixtures/protocol.js', import.meta.url));
const recorded = JSON.parse(
  readFileSync(new URL('../fixtures/release-0.3.0-cluster.json', import.meta.url), 'utf8'),
);
const envelopes: Buffer[] = recorded.envelopes.map((text: string) => Buffer.from(text, 'base64'));
const prefix = 'threadboard:v1';

async function connect() {
  const { url } = await startRedis();
  const redis = new Redis(url, { maxRetriesPerRequest: null });
  onTestFinished(() => redis.disconnect());
  return { url, redis };
}

const repliesIn = (envelope: Buffer) =>
  (deserialize(envelope).replies as Buffer[]).map((reply) => deserialize(reply));

/** What the envelopes say, apart from the times, the ids and the grouping, which differ from run to run. */
function contentOf(encoded: Buffer[]) {
  const replies = encoded.flatMap((bytes) => repliesIn(bytes));
  const ofType = (type: string) => replies.filter((reply) => reply.type === type);
  const typesOf = (object: object) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, typeof value]));
  const results = ofType('reported').map(({ sealed }) => sealed);
  const lane = ofType('frame')
    .flatMap(({ lanes }) => lanes)
    .find(({ children }) => children.length > 0);
  return {
    values: results.flatMap(({ values }) => values),
    notes: results
      .flatMap(({ from, notes = [] }) =>
        notes.map(({ offset, fields, failure }: PostedDetails) => ({
          position: from + offset,
          fields,
          failure,
        })),
      )
      .filter(({ fields, failure }) => failure || fields.status === 'warning'),
    indexed: results.flatMap(({ from, indexed = [] }) => indexed.map((offset: number) => from + offset)),
    times: results
      .slice(0, 1)
      .map(({ startedAt, busyMs, copyMs, bytes }) => typesOf({ startedAt, busyMs, copyMs, bytes })),
    texts: ofType('heard'),
    messages: ofType('message'),
    lane: { types: typesOf(lane), fields: lane.fields, child: typesOf(lane.children[0]) },
    ends: ofType('ended').map(typesOf),
  };
}

test('a server answers a caller of 0.3 as a server of 0.3 does', async () => {
  const { url, redis } = await connect();
  await startServer(url, { worker: [WORKER], threads: 1 });
  const { caller } = recorded.job;
  await redis.hset(`${prefix}:${queue}:caller:${caller}`, 'alive', '');
  await new Queue(queue, { connection: redis, prefix }).add('chunk', recorded.job);
  const sent = async () =>
    (await redis.xrangeBuffer(`${prefix}:${queue}:replies:${caller}`, '-', '+')).map(
      ([, [, bytes]]) => bytes,
    );
  const hasEnded = (bytes: Buffer) => repliesIn(bytes).some(({ type }) => type === 'ended');
  await expect.poll(async () => (await sent()).some(hasEnded)).toBe(true);
  expect(contentOf(await sent())).toMatchObject(contentOf(envelopes));
});

test('a caller posts what a caller of 0.3 posts, and understands a server of 0.3', async () => {
  const { url, redis } = await connect();
  const bodyOf = ({ body }: { body: string }) => deserialize(Buffer.from(body, 'base64'));
  let posted: unknown;
  const replay = async ({ data }: Job) => {
    posted = bodyOf(data);
    for (const envelope of envelopes)
      await redis.xadd(`${prefix}:${queue}:replies:${data.caller}`, '*', 'envelope', envelope);
  };
  const server = new Worker(queue, replay, { connection: redis, prefix });
  onTestFinished(() => server.close(true));

  const { board, lines } = plainBoard();
  const messages: unknown[] = [];
  const onMessage = (message: unknown) => void messages.push(message);
  const engine = cluster({ url, queue });
  const error = await map(WORKER, items, { ...options, engine, board, onMessage, stats: true }).catch(
    (reason) => reason,
  );

  expect(posted).toEqual(bodyOf(recorded.job));
  expect([...error.results]).toEqual([Buffer.from('bytes'), 'talk', undefined, 'warn', 4]);
  expect(error.errors).toMatchObject([
    { kind: 'threw', index: 2, cause: { name: 'RangeError', code: 'E_FAR', message: 'too far' } },
  ]);
  expect(messages).toEqual([new Map([['sent', 1n]])]);
  expect(lines().join('\n')).toMatch(/a log[\s\S]*item 3 .*careful/);
});
