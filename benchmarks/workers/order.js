/** A resumed run sets this, to prove that it takes every result from the journal. */
const mustNotRun = process.env.BENCH_MUST_NOT_RUN !== undefined;

export default function priceOrder(order) {
  if (mustNotRun) throw new Error('The journal should have had this result');
  return { key: order.id, title: order.name, total: order.price * order.quantity };
}
