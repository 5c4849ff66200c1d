import { dirname, resolve, sep } from 'node:path';
import {
  createFilesMatcher,
  createPathsMatcher,
  getTsconfig,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigResult,
} from 'get-tsconfig';

/** The settings from `tsconfig.json` that apply to one file. */
export interface ProjectSettings {
  /** The folder of `tsconfig.json`, if there is one. */
  folder?: string;
  options: TsConfigJson.CompilerOptions;
  /** The paths that `paths` and `baseUrl` give for a bare specifier. */
  aliases(specifier: string): string[];
  /** Why `tsconfig.json` could not be read. */
  readError?: string;
}

const NONE: ProjectSettings = { options: {}, aliases: () => [] };
const configCache = new Map();
const settingsByFile = new Map<string, ProjectSettings>();

export function isInstalled(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`);
}

export function settingsOf(file: string): ProjectSettings {
  const settings = settingsByFile.get(file) ?? readSettings(file);
  settingsByFile.set(file, settings);
  return settings;
}

function readSettings(file: string): ProjectSettings {
  try {
    const nearest = isInstalled(file) ? null : getTsconfig(dirname(file), 'tsconfig.json', configCache);
    if (!nearest) return NONE;
    const project = referencesOf(nearest).find((other) => createFilesMatcher(other)(file)) ?? nearest;
    return {
      folder: dirname(project.path),
      options: project.config.compilerOptions ?? {},
      aliases: createPathsMatcher(project) ?? NONE.aliases,
    };
  } catch (error) {
    // The file may extend a dev dependency that is not installed. That matters only if an import fails to resolve.
    return { ...NONE, readError: (error as Error).message };
  }
}

/** The referenced projects of a `tsconfig.json` that has no files of its own. */
function referencesOf({ path, config }: TsConfigResult): TsConfigResult[] {
  if (config.files?.length !== 0) return [];
  return (config.references ?? []).map((reference) => {
    const file = resolve(
      dirname(path),
      reference.path,
      reference.path.endsWith('.json') ? '' : 'tsconfig.json',
    );
    return { path: file, config: parseTsconfig(file, configCache) };
  });
}
