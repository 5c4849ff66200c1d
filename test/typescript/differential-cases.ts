/** A project whose first file exports a function. No result is listed, because tsc's build gives it. */
interface Project {
  name: string;
  files: Record<string, string>;
  options?: Record<string, unknown>;
}

const DATABASE = `exports.conn = null; exports.init = () => { exports.conn = 'open' }`;

/** The shape of a CommonJS bundle: getters over local variables. */
const BUNDLED_DATABASE = `let conn = null;
  Object.defineProperty(exports, '__esModule', { value: true });
  const getters = { conn: () => conn, default: () => conn, init: () => () => { conn = 'open' } };
  for (const name in getters) Object.defineProperty(exports, name, { get: getters[name], enumerable: true })`;

/** The shape of lodash: a function whose own members hide those of every function. */
const TOOLKIT = `function _(value) { return [value] }
  for (const name of ['bind', 'call', 'apply', 'toString', 'hasOwnProperty'])
    _[name] = (value) => { if (typeof value !== 'function') throw new TypeError('Expected a function'); return name };
  _.sum = (numbers) => numbers.reduce((a, b) => a + b);
  _.tap = function () { return this.label };
  _.tap.bind = undefined;
  module.exports = _`;

const METADATA = `export const seen: unknown[] = [];
  const nameOf = (type: any): unknown => Array.isArray(type) ? type.map(nameOf) : type?.name ?? typeof type;
  (Reflect as any).metadata = (key: string, type: unknown) => (_: unknown, member: unknown) => {
    seen.push([member, key, nameOf(type)]);
  };
  export const column = (..._: unknown[]) => {}`;

const TYPES = `export enum Role { Admin = 'admin', Guest = 'guest' } export enum Level { Low, High }
  export enum Mixed { A = 1, B = 'b' } export const enum Flag { On = 1 } export enum Empty {}
  export class Address {} export interface Shape { side: number }
  export const Colour = { Red: 'red' } as const; export type Colour = (typeof Colour)[keyof typeof Colour];
  export const Point = { x: 0 }; export interface Point { x: number }
  export type Id = string; export type State = 'on' | 'off'; export type Tags = string[]; export type Key = Id`;

const DECORATORS = { experimentalDecorators: true, emitDecoratorMetadata: true };

function entity(imports: string, members: string) {
  return {
    'w.ts': `import { column, seen } from './metadata'; ${imports};
      class User { ${members} } export default () => seen`,
    'metadata.ts': METADATA,
    'types.ts': TYPES,
  };
}

export const CASES: Project[] = [
  {
    name: 'the namespace of a package that has its own `bind`',
    files: {
      'w.ts': `import * as _ from 'toolkit'; import whole, { sum, bind, tap } from 'toolkit';
        export default () => [_.sum([1, 2]), _.bind(sum), bind(sum), whole(1), tap.call({ label: 'a' })]`,
      'node_modules/toolkit/index.js': TOOLKIT,
    },
  },
  {
    name: 'a folder whose package.json has `main`',
    files: {
      'w.ts': `import { a } from './js'; import { b } from './ts'; import { c } from './bare'; import { d } from 'deep/part';
        import { e } from './stale'; export default () => [a, b, c, d, e, require('./ts').b]`,
      'js/package.json': '{ "main": "lib/entry.js" }',
      'js/lib/entry.js': 'exports.a = 1',
      'js/index.js': `exports.a = 'index'`,
      'ts/package.json': '{ "main": "./entry.js" }',
      'ts/entry.ts': 'export const b = 2',
      'bare/package.json': '{ "main": "lib" }',
      'bare/lib/index.ts': 'export const c = 3',
      'node_modules/deep/package.json': '{}',
      'node_modules/deep/part/package.json': '{ "main": "../lib/part.js" }',
      'node_modules/deep/lib/part.js': 'exports.d = 4',
      'stale/package.json': '{ "main": "." }',
      'stale/index.ts': 'export const e = 5',
    },
  },
  {
    name: '`imports` and `exports` that name the built files',
    files: {
      'w.ts': `import { a } from '#u/a'; import { b } from '#b'; import { c } from 'app/c';
        export default async () => [a, b, c, require('#u/a').a, (await import('#b')).b]`,
      'package.json': JSON.stringify({
        name: 'app',
        imports: { '#u/*': './util/*.js', '#b': { browser: './absent.js', node: './b.cjs' } },
        exports: { './*': './util/*.js' },
      }),
      'util/a.ts': 'export const a = 1',
      'b.cts': 'export const b = 2',
      'util/c.ts': 'export const c = 3',
    },
  },
  {
    name: '`imports` that lead into `outDir`',
    options: { outDir: 'dist', rootDir: 'src' },
    files: {
      'src/w.ts': `import { a } from '#u/a'; export default () => a`,
      'package.json': '{ "type": "module", "imports": { "#u/*": "./dist/util/*.js" } }',
      'src/util/a.ts': 'export const a = 1',
    },
  },
  {
    name: '`customConditions`',
    options: { customConditions: ['custom'] },
    files: {
      'w.ts': `import { which } from '#which'; import { name } from 'dual';
        export default () => [which, name, require('#which').which, require('dual').name]`,
      'package.json': '{ "imports": { "#which": { "custom": "./custom.js", "default": "./plain.js" } } }',
      'custom.ts': `export const which = 'custom'`,
      'plain.js': `exports.which = 'plain'`,
      'node_modules/dual/package.json': '{ "exports": { "custom": "./a.js", "default": "./b.js" } }',
      'node_modules/dual/a.js': `exports.name = 'custom'`,
      'node_modules/dual/b.js': `exports.name = 'plain'`,
    },
  },
  {
    name: 'a named import from CommonJS is live',
    files: {
      'w.ts': `import { conn, init } from './db.cjs'; import * as db from './db.cjs';
        import current, { conn as other, init as open } from 'bundled';
        export default () => { const before = [conn, other]; init(); open(); return [before, conn, db.conn, other, current] }`,
      'db.cjs': DATABASE,
      'node_modules/bundled/index.js': BUNDLED_DATABASE,
    },
  },
  {
    name: 'a name from CommonJS stays live through re-exports',
    files: {
      'w.ts': `import { a, b, conn, init } from './outer'; import * as all from './outer'; import * as named from './named';
        export default () => { init(); return [a, b, conn, all.a, all.b, all.conn, named.a] }`,
      'outer.ts': `export * from './named'; export * from './db.cjs'`,
      'named.ts': `export { conn as a } from './db.cjs'; import { conn } from './db.cjs'; export { conn as b }`,
      'db.cjs': DATABASE,
    },
  },
  {
    name: 'a name from CommonJS in every kind of expression and scope',
    files: {
      'w.ts': `import { conn, init, Base, tag, count } from './db.cjs';
        class Child extends Base { conn = conn; static { var count = 0 } [conn ?? 'key']() {} }
        function hoisted() { { var conn = 'var' } return conn }
        function fallback(value = conn) { var conn = 'body'; return [value, conn] }
        export default () => {
          init();
          const seen: unknown[] = [{ conn }, { conn: 1 }.conn, new Base().kind, new Child().conn, tag\`a\${conn}\`, typeof conn];
          seen.push(hoisted(), fallback(), ((conn) => conn)('parameter'), (({ a: [conn] }) => conn)({ a: ['pattern'] }));
          seen.push((function conn() { return typeof conn })(), new (class conn { kind = typeof conn })().kind);
          { const conn = 'block'; seen.push(conn) }
          { function conn() {} seen.push(typeof conn) }
          for (const conn of ['loop']) seen.push(conn);
          try { throw 'caught' } catch (conn) { seen.push(conn) }
          switch (conn) { case 'open': const conn = 'case'; seen.push(conn) }
          conn: for (;;) break conn;
          const { missing = conn, [conn]: computed } = { open: 'computed' } as any;
          return [...seen, missing, computed, count?.(), conn];
        }`,
      'db.cjs': `${DATABASE}; exports.Base = class { kind = 'base' }; exports.tag = (text, value) => text[0] + value;
        exports.count = () => 1`,
    },
  },
  {
    name: 'a CommonJS export that is added later',
    files: {
      'w.ts': `import { late, init } from './late.cjs'; export default () => [typeof late, init(), late]`,
      'late.cjs': 'exports.init = () => { exports.late = 1 }',
    },
  },
  {
    name: 'a CommonJS function takes the `this` that it is given',
    files: {
      'w.ts': `import { describe, point } from './methods.cjs';
        export default () => [describe.call({ label: 'call' }), describe.apply({ label: 'apply' }),
          describe.bind({ label: 'bind' })(), { label: 'member', describe }.describe(), describe.name, new point(1).x]`,
      'methods.cjs': `exports.label = 'module'; exports.describe = function describe() { return this.label };
        exports.point = function (x) { this.x = x }`,
    },
  },
  {
    name: '`verbatimModuleSyntax` keeps an import that is not used',
    options: { verbatimModuleSyntax: true },
    files: {
      'w.ts': `import { log } from './log.js'; import { a } from './a.js'; import { type B } from './b.js';
        import type { C } from './c.js'; export default () => log`,
      'package.json': '{ "type": "module" }',
      'log.ts': 'export const log: string[] = []',
      'a.ts': `import { log } from './log.js'; log.push('a'); export const a = 1`,
      'b.ts': `import { log } from './log.js'; log.push('b'); export type B = 1`,
      'c.ts': `import { log } from './log.js'; log.push('c'); export type C = 1`,
    },
  },
  {
    name: 'an import that is not used is dropped otherwise',
    files: {
      'w.ts': `import { log } from './log'; import { a } from './a'; export default () => log`,
      'log.ts': 'export const log: string[] = []',
      'a.ts': `import { log } from './log'; log.push('a'); export const a = 1`,
    },
  },
  {
    name: 'decorator metadata for imported enums and classes',
    options: DECORATORS,
    files: entity(
      `import { Role, Level, Mixed, Flag, Empty, Address, Shape, Colour } from './types'; import * as types from './types'`,
      `@column a!: Role; @column b!: Level; @column c!: Mixed; @column d!: Flag; @column e!: Address; @column f!: Shape;
        @column g!: types.Role; @column h!: Role.Admin; @column i!: Colour; @column j!: Date; @column k!: Empty;
        @column move(to: Level, at: Address): Role { return Role.Guest }`,
    ),
  },
  {
    name: 'decorator metadata for type aliases and `import type`',
    options: { ...DECORATORS, strict: false },
    files: {
      ...entity(
        `import type { Role, Level as Rank, Address } from './barrel'; import { Id, State, type Tags, Key, Level, Mixed } from './types';
          type Count = number; type Wide =\n | 'a'\n | 'b'\n type Box = { id: Id }; const text = 'text: Id;'; seen.push(text)`,
        `@column a: Role; @column b: Rank; @column c: Address; @column d: Id; @column e: State; @column f: Tags; @column g: Key;
          @column h: Count; @column i: Wide; @column j: Box; @column k: Level | null; @column l: Mixed; @column m: Id[];
          @column n(a: Id, b: Date, c: Count, d: Box): State { return 'on' }`,
      ),
      'barrel.ts': `export * from './types'`,
    },
  },
  {
    name: 'decorator metadata for a nullable type, without `strictNullChecks`',
    options: { ...DECORATORS, strict: false },
    files: entity('', '@column a: string | null; @column b: number | undefined'),
  },
  {
    name: 'decorator metadata for a nullable type, with `strictNullChecks`',
    options: DECORATORS,
    files: entity('', '@column a!: string | null; @column b?: number'),
  },
];
