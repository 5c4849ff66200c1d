import { mix } from './mix-js.js';

export default function loop(calls) {
  let hash = 0;
  for (let call = 0; call < calls; call++) hash = mix(hash, call);
  return hash;
}
