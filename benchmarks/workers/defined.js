import { defineWorker } from 'threadboard';

export default defineWorker(import.meta, (n) => n * 2);
