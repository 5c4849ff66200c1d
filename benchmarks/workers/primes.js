import countPrimes from 'threadboard/workers/primes';

const nobody = { update() {}, write() {}, tick() {}, aborted: false };

/** The shipped worker with no one to report to, for bare piscina. */
export default (range) => countPrimes(range, nobody);
