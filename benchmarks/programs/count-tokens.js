import { encode } from 'gpt-tokenizer';

export default (record) => ({ ...record, tokens: encode(JSON.stringify(record)).length });
