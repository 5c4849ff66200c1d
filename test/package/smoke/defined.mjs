import { defineWorker } from 'threadboard';

export const triple = defineWorker(import.meta, (number) => number * 3);
