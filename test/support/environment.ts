import fc from 'fast-check';

// Tests and their child processes see the same environment on any machine.
for (const name of Object.keys(process.env)) {
  if (/^(CI|NO_COLOR|FORCE_COLOR|LC_\w+|XTERM_VERSION|THREADBOARD_\w+)$/.test(name)) delete process.env[name];
}
// Every process would read these certificates as it starts.
delete process.env.NODE_EXTRA_CA_CERTS;
Object.assign(process.env, { LANG: 'C.UTF-8', TERM: 'xterm-256color' });

// After each file, Vitest restores every spy again. For a spy on a fake clock, that brings the stopped clock back.
const shared = globalThis as { realHrtime?: NodeJS.HRTime };
shared.realHrtime ??= process.hrtime;
process.hrtime = shared.realHrtime;

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });
