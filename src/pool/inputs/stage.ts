import { readFor } from '../../watch/stages.js';
import { InputWrapper } from './wrapper.js';

/** Lets the board draw the batches that an input starts above the batch that reads it. It must be the outermost input. */
export class StageInput extends InputWrapper {
  override read(): void {
    readFor(this.consumer, () => this.inner.read());
  }
}
