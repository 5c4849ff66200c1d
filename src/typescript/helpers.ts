import { fileURLToPath } from 'node:url';

/** Compiled code imports Oxc's helpers from here. They are threadboard's dependency, not the worker's. */
export const HELPERS = '@oxc-project/runtime/helpers/';

/**
 * Makes compiled code call a wrapper in place of one of Oxc's helpers. `wrapper` names an export of the loader, which
 * gets the original helper and `file`, and returns the replacement.
 */
export function wrapHelper(code: string, helper: string, wrapper: string, file: string): string {
  const statement = new RegExp(
    `^(?:import (\\w+) from |var (\\w+) = require\\()"${HELPERS}${helper}"\\)?;$`,
    'm',
  );
  return code.replace(statement, (line, imported, required) => {
    const local = imported ?? required;
    const [original, runtime] = [`$original${local}`, `$runtime${local}`];
    const loadRuntime = imported
      ? `import * as ${runtime} from ${JSON.stringify(import.meta.url)};`
      : `var ${runtime} = require(${JSON.stringify(fileURLToPath(import.meta.url))});`;
    return `${line.replace(local, original)}${loadRuntime}var ${local} = ${runtime}.${wrapper}(${original}, ${JSON.stringify(file)});`;
  });
}
