import { hash } from 'node:crypto';

export function sha256(data: string | Uint8Array, encoding: 'binary' | 'base64' | 'hex'): string {
  return hash('sha256', data, encoding);
}

/** The first `bytes` bytes of a SHA-256, as a string with one character for each byte. */
export function digest(data: string | Uint8Array, bytes: number): string {
  return sha256(data, 'binary').slice(0, bytes);
}
