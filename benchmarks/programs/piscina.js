import { Piscina } from 'piscina';

const pool = new Piscina({ filename: process.argv[2], name: 'double', minThreads: 1, maxThreads: 1 });
process.exitCode = (await pool.run(21)) === 42 ? 0 : 1;
