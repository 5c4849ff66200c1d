import { Factor } from './factor.ts';

export default (n: number): number => n * Factor.Two;
