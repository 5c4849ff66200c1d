import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { timed, WORK } from '../common.js';

async function timeProgram(name) {
  const program = fileURLToPath(new URL(`../programs/${name}.js`, import.meta.url));
  const { ms } = await timed(() => execFileSync(process.execPath, [program, WORK], { stdio: 'inherit' }));
  return { ms };
}

export const threadboard = () => timeProgram('threadboard');
export const piscina = () => timeProgram('piscina');
