import { lazy } from '../base/lazy.js';
import { PROTOCOL, type Release } from './protocol.js';

const manifest = lazy<{ version: string }>('threadboard/package.json');

/** The only release that does not identify itself. */
export const FIRST_RELEASE: Release = { version: '0.1.0', protocol: 1 };

export const thisRelease = (): Release => ({ version: manifest().version, protocol: PROTOCOL });

export function describeMismatch(queue: string, server: Release, caller: Release): string {
  const [theirs, ours] = [server, caller].map(({ version, protocol }) => `${version} (protocol ${protocol})`);
  const older = server.protocol < caller.protocol ? 'server' : 'caller';
  return `The queue ${queue} has a server with threadboard ${theirs}, which cannot work for a caller with ${ours}: upgrade the ${older}`;
}
