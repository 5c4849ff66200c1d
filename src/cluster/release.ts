import { lazy } from '../base/lazy.js';
import { PROTOCOL } from './protocol.js';

const manifest = lazy<{ version: string }>('threadboard/package.json');

/** Callers and servers work together whenever their protocols are the same. The version is for messages. */
export interface Release {
  readonly version: string;
  readonly protocol: number;
}

/** The one release that does not say which it is. */
export const FIRST_RELEASE: Release = { version: '0.1.0', protocol: 1 };

export const thisRelease = (): Release => ({ version: manifest().version, protocol: PROTOCOL });

export function describeMismatch(queue: string, server: Release, caller: Release): string {
  const [theirs, ours] = [server, caller].map(({ version, protocol }) => `${version} (protocol ${protocol})`);
  const older = server.protocol < caller.protocol ? 'server' : 'caller';
  return `The queue ${queue} has a server with threadboard ${theirs}, which cannot work for a caller with ${ours}: upgrade the ${older}`;
}
