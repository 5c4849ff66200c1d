export default (n, job) => {
  job.tick();
  return n * 2;
};

export const text = ({ bytes }) => Buffer.from(bytes.toString('utf8').toUpperCase());

export const pid = () => process.pid;

export const once = () => Math.random();

export function act(how) {
  if (how === 'throw') throw new Error('bad item');
  if (how === 'exit') process.exit(3);
  while (how === 'spin');
  return how;
}
