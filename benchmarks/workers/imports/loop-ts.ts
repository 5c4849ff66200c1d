import { mix } from './mix-ts.js';

export default function loop(calls: number): number {
  let hash = 0;
  for (let call = 0; call < calls; call++) hash = mix(hash, call);
  return hash;
}
