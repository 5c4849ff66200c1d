import { map } from 'threadboard';

const [result] = await map(process.argv[2], [21], { name: 'double' });
process.exitCode = result === 42 ? 0 : 1;
