// Filter a data set and count its tokens. After Ctrl-C or kill -9, the same program goes on where it stopped.
import { encode } from 'gpt-tokenizer';
import { defineWorker, isMain, mapFile } from 'threadboard';

const keepShort = defineWorker(import.meta, (record, job) => {
  const tokens = encode(record.text).length;
  if (tokens > 2048) return job.count('dropped');
  job.count('tokens', tokens);
  return { ...record, tokens };
});

if (isMain) await mapFile(keepShort, 'raw.jsonl.gz', 'clean.jsonl.gz', { resume: true });
