import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { resolveFile } from './resolve.js';

// Decorator metadata depends on what a type's name stands for, and an alias or an `import type` leaves no value to ask.
// These functions look the declaration up in the source text. They know enums, classes and simple aliases, and skip the rest.

const TYPE_NAME = /(?<![\w$.'"`])[A-Z][\w$]*(?![\w$.<'"`])/g;
const ANNOTATION = /:[\w$ |[\]]+/g;
const NAMED_IMPORT = /\b(?:import|export)\s+(?:type\s+)?\{([^}]*)\}\s*from\s*['"]([^'"]+)/g;
const STAR_EXPORT = /\bexport\s+(?:type\s+)?\*\s*from\s*['"]([^'"]+)/g;

/** The source with aliases and enums in its annotations spelled out. Strings may change too, so it must not be run. */
export function inlineTypeAliases(file: string, source: string): string {
  const types = new Map<string, string>();
  return source.replace(ANNOTATION, (annotation) =>
    annotation.replace(TYPE_NAME, (name) => {
      if (!types.has(name)) types.set(name, lookUp(name, file, source, []) ?? name);
      return types.get(name) as string;
    }),
  );
}

/** The type that `name` stands for in a file. `path` holds the lookups that led here. */
function lookUp(name: string, file: string, source: string, path: string[]): string | undefined {
  const key = `${name} in ${file}`;
  if (path.includes(key)) return undefined;
  const visited = [...path, key];
  const pattern = name.replaceAll('$', '\\$');

  // tsc records a class that is imported with `import type` as `Function`.
  if (new RegExp(`\\bclass\\s+${pattern}\\b`).test(source)) return 'Function';
  const members = new RegExp(`\\benum\\s+${pattern}\\s*\\{([^}]*)\\}`).exec(source)?.[1];
  if (members !== undefined) return typeOfEnum(members);
  const alias = new RegExp(`\\btype\\s+${pattern}\\s*=\\s*((?:[^;\\n]|\\n(?=\\s*\\|))*)`).exec(source)?.[1];
  if (alias !== undefined) {
    const type = withoutComments(alias).replace(/(['"]).*?\1/g, "''");
    if (!/^[\w$\s'|[\].-]+$/.test(type) || /\b(typeof|keyof)\b/.test(type)) return undefined;
    return `(${type.replace(TYPE_NAME, (inner) => lookUp(inner, file, source, visited) ?? 'object')})`;
  }

  const follow = (imported: string, specifier: string): string | undefined => {
    const url = resolveFile(specifier, file);
    if (!url || !/\.[cm]?tsx?$/.test(url)) return undefined;
    return lookUp(imported, fileURLToPath(url), readFileSync(new URL(url), 'utf8'), visited);
  };
  const entry = new RegExp(`(?:^|,)\\s*(?:type\\s+)?(?:([\\w$]+)\\s+as\\s+)?${pattern}\\s*(?:,|$)`);
  for (const [, names, specifier] of source.matchAll(NAMED_IMPORT)) {
    const match = entry.exec(names);
    if (match) return follow(match[1] ?? name, specifier);
  }
  // A file does not see the names that it re-exports with `export *`. Only its importers do.
  for (const [, specifier] of path.length > 0 ? source.matchAll(STAR_EXPORT) : []) {
    const type = follow(name, specifier);
    if (type) return type;
  }
  return undefined;
}

function withoutComments(text: string): string {
  return text.replace(/((['"`]).*?\2)|\/\*[\s\S]*?\*\/|\/\/.*/g, '$1');
}

function typeOfEnum(body: string): string | undefined {
  const members = withoutComments(body)
    .replace(/(['"`]).*?\1/g, "''")
    .split(',')
    .filter((member) => member.trim());
  const strings = members.filter((member) => /=\s*''/.test(member));
  if (strings.length === 0) return 'number';
  return strings.length === members.length ? 'string' : undefined;
}
