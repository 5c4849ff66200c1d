import { dirname, resolve, sep } from 'node:path';
import {
  createFilesMatcher,
  createPathsMatcher,
  getTsconfig,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigResult,
} from 'get-tsconfig';

/** What a `tsconfig.json` says about one file. */
export interface Settings {
  options: TsConfigJson.CompilerOptions;
  /** The paths that `paths` and `baseUrl` give for a bare specifier. */
  aliases(specifier: string): string[];
  /** Why there are no settings, although there is a `tsconfig.json`. */
  fault?: string;
}

const NONE: Settings = { options: {}, aliases: () => [] };
const reads = new Map();
const settingsByFile = new Map<string, Settings>();

export function isInstalled(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`);
}

export function settingsOf(file: string): Settings {
  const settings = settingsByFile.get(file) ?? readSettings(file);
  settingsByFile.set(file, settings);
  return settings;
}

function readSettings(file: string): Settings {
  try {
    const nearest = isInstalled(file) ? null : getTsconfig(dirname(file), 'tsconfig.json', reads);
    if (!nearest) return NONE;
    const project = referencesOf(nearest).find((other) => createFilesMatcher(other)(file)) ?? nearest;
    return {
      options: project.config.compilerOptions ?? {},
      aliases: createPathsMatcher(project) ?? NONE.aliases,
    };
  } catch (error) {
    // It may extend a package that only development installs, so it is no error until an import needs it.
    return { ...NONE, fault: (error as Error).message };
  }
}

/** The projects that a `tsconfig.json` with no files of its own leaves them to. */
function referencesOf({ path, config }: TsConfigResult): TsConfigResult[] {
  if (config.files?.length !== 0) return [];
  return (config.references ?? []).map((reference) => {
    const file = resolve(
      dirname(path),
      reference.path,
      reference.path.endsWith('.json') ? '' : 'tsconfig.json',
    );
    return { path: file, config: parseTsconfig(file, reads) };
  });
}
