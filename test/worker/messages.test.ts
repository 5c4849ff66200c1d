import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { map, mapAsync, processes } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { block, plainBoard, range, rejection, stage, TASKS } from '../support/pools.js';

const SENDING = fixture('sending.js');
const workers = await import(SENDING);

const onThreads = (name, items, options) => map(SENDING, items, { name, concurrency: 1, ...options });
const onProcesses = (name, items, options) => onThreads(name, items, { engine: processes(), ...options });
const onThisThread = (name, items, options) => mapAsync(workers[name], items, { concurrency: 1, ...options });

describe.each([
  ['threads', onThreads],
  ['processes', onProcesses],
  ['this thread', onThisThread],
])('on %s', (_name, mapWith) => {
  test('every message arrives, in order, before the result of its task', async () => {
    const { board } = plainBoard();
    const events = [];
    const items = [{ to: 2500 }, { to: 3, bytes: 100_000 }, { to: 2 }];
    const onMessage = ({ n }, { index }) => events.push(`${index}: ${n}`);
    const expand = (value, item) => void events.push(`${items.indexOf(item)}: result ${value}`);
    await mapWith('count', items, { board, onMessage, expand, batchSize: 3 });
    expect(events).toEqual(
      items.flatMap(({ to }, index) => [...range(to).map((n) => `${index}: ${n}`), `${index}: result ${to}`]),
    );
  });

  test('a message arrives while its task blocks', async () => {
    const { gate, open } = stage();
    expect(await mapWith('ask', [{ gate }], { board: plainBoard().board, onMessage: open })).toEqual([
      undefined,
    ]);
  });

  test('a message that nobody listens for, a late message and a payload each get one warning', async () => {
    const { board, lines } = plainBoard();
    await mapWith('count', [{ to: 2 }, { to: 2 }], { board, concurrency: 2 });
    await mapWith('sendLate', [0, 1, 2], { board, onMessage() {} });
    expect(await mapWith('usePayload', [0, 1], { board })).toEqual([{ speed: 2 }, { speed: 2 }]);
    expect(lines().filter((line) => line.includes('job.send'))).toEqual([
      expect.stringContaining('has no `onMessage`'),
      expect.stringContaining('after its task had ended'),
      expect.stringContaining('`job.payload`'),
    ]);
  });
});

test('a journal replays a result that holds a URL, and tells URL items apart', async () => {
  const options = { board: plainBoard().board, journal: join(stage().folder, 'journal') };
  const linksTo = (...names) => names.map((name) => ({ link: new URL(`file:///${name}`) }));
  await map(TASKS, linksTo('a', 'b'), { ...options, name: 'echo' });
  const replayed = await map(TASKS, linksTo('b', 'c', 'a'), { ...options, name: 'echo' });
  expect(replayed).toStrictEqual(linksTo('b', 'c', 'a'));
});

test('a part of an item or a result that cannot leave its process is named by its path', async () => {
  const options = { board: plainBoard().board, stopOnError: false };
  const { errors } = await rejection(onProcesses('share', [{ files: [new Blob([])] }, {}], options));
  expect(errors.map(({ message }) => /at `(.*)`/.exec(message)?.[1])).toEqual(['files[0]', 'counts.all']);
});

describe.each([
  ['threads', onThreads],
  ['processes', onProcesses],
])('in a worker on %s', (_name, mapWith) => {
  test('a sender waits for a caller that is far behind, and its messages outlive it', async () => {
    const { trace, traced } = stage();
    const lead = [];
    const onMessage = ({ n }) => {
      if (n === 0) block(500);
      lead.push(traced().length - n);
    };
    const items = [{ to: 100, bytes: 2 ** 20, trace, exits: true }];
    const { errors } = await rejection(mapWith('count', items, { board: plainBoard().board, onMessage }));
    expect([errors[0].kind, lead.length]).toEqual(['crashed', 100]);
    expect(Math.max(...lead)).toBeLessThanOrEqual(33);
  });

  test('an uncloneable message throws in the task, and names its path', async () => {
    const options = { board: plainBoard().board, onMessage() {} };
    const { errors } = await rejection(mapWith('sendFunction', [0], options));
    expect(errors[0].message).toContain('`job.send` cannot send this message: at `callback`');
  });

  test.each([
    ['send', false],
    ['send', true],
    ['shapes', true],
    ['log', true],
    ['write', false],
  ])('near a stack overflow, a %s either throws or arrives (%#)', async (how, isWarm) => {
    const { board, lines } = plainBoard();
    const messages: unknown[] = [];
    const printed: string[] = [];
    const write = vi.spyOn(process.stdout, 'write').mockImplementation((text) => printed.push(`${text}`) > 0);
    const options = {
      board,
      onMessage: (sent) => messages.push(sent.n ?? sent),
      signal: AbortSignal.timeout(20_000),
    };
    expect(
      await mapWith('reportNearOverflow', [{ how, isWarm }], options).finally(() => write.mockRestore()),
    ).toEqual([200]);
    for (const [, n] of [...lines(), ...printed].join('\n').matchAll(/n=(\d+)/g)) messages.push(Number(n));
    expect(messages).toEqual(Array.from({ length: 200 }, (_, n) => n));
  });

  test('`parentPort.postMessage` points to `job.send`', async () => {
    const { board, lines } = plainBoard();
    await mapWith('useParentPort', [0], { board }).catch(() => {});
    expect(lines().join('\n')).toMatch(/`parentPort.postMessage`. Use `job.send`/);
  });

  test("Node's own reports to `node --watch` get no warning", async () => {
    const { board, lines } = plainBoard();
    const env = { WATCH_REPORT_DEPENDENCIES: '1' };
    await mapWith('moveWithTinypool', [0], { board, env });
    expect(lines().join('\n')).not.toContain('parentPort');
  });

  test.each(['generate', 'generateLater'])('a generator points to `job.send` (%s)', async (name) => {
    const { errors } = await rejection(mapWith(name, [0], { board: plainBoard().board }));
    expect(errors[0].message).toMatch(/returned a generator.*`job.send`/);
  });

  test('a result from Tinypool.move arrives', async () => {
    expect(await mapWith('moveWithTinypool', [0], { board: plainBoard().board })).toEqual([
      Uint8Array.of(1, 2),
    ]);
  });

  test('`setup` gets the lane, and workerData with its URLs', async () => {
    const url = new URL('file:///a');
    const nested = {
      url,
      keys: new Map([[url, new Set([Buffer.from('hi'), url])]]),
      plain: Uint8Array.of(1),
    };
    for (const workerData of [url, nested]) {
      const results = await mapWith('startup', [0], { board: plainBoard().board, workerData });
      expect(results).toStrictEqual([{ data: workerData, lane: 0, jobLane: 0, same: true }]);
    }
  });
});
