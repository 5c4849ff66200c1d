import { execSync } from 'node:child_process';

/** Threads and child processes run the built package, so it has to match the source. */
export default function build() {
  execSync('tsup --silent --no-dts --no-clean', { stdio: 'inherit' });
}
